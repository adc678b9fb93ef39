"""The hand-set numbers of tracking. Angles are in radians."""

import math
from typing import NamedTuple


class _Model(NamedTuple):
    """How sources are measured, move and begin. Costs and scores are natural logarithms of likelihood ratios."""

    least_noise: float = math.radians(2.7)  # σ of a measured direction with narrow beams
    most_noise: float = math.radians(4.7)  # with wide ones, or on a table
    gate_sigmas: float = 3.3
    merging_gates: float = 3.0  # two sources that are nearer may give one peak
    speed: float = math.radians(25)  # σ per second, of a source not yet known
    wander: float = math.radians(4) ** 2  # how fast a slow source's speed grows in variance, per second
    swerve_s: float = 2.5  # and a fast one's, over its speed to the fourth power
    switching: float = 1.5  # the cost of stopping, of setting off, or of being back at a former seat
    seat_s: float = 1.0  # of sounding, over which a seat is averaged
    walk_s: float = 0.6  # of sounding ahead of the seat: a peak that two neighbours blur together is briefer
    coast_s: float = 2.0  # after so long unheard, a source's motion says nothing
    confirming: float = math.log(0.87 / 0.13)  # Wald's upper threshold
    look_s: float = 0.032  # of sound, which counts as one observation
    plain_confidence: float = 0.63  # of an estimator that gives none
    echo_s: float = 0.35  # a peak beside a sounding source that lasts longer is a source


class _Sounds(NamedTuple):
    """How speech, knocks and fans go in time."""

    onset_s: float = 0.1  # speech is found so much too late. A sound that is over by then is a knock
    syllable_s: float = 0.2  # and the gap between two
    phrase_gap_s: float = 0.5  # peaks that are nearer in time belong to one sound
    pause_s: float = 0.8  # the longest within a turn. A voice also changes its level within this time
    calm_range_db: float = 0.8  # a fan's level keeps within about half of this in `pause_s`
    rising_db_per_s: float = 8.0  # even syllables stay within that range, but rise faster than this


MODEL, SOUNDS = _Model(), _Sounds()
