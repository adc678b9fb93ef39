"""What the tracker knows of one source.

It has two models: seated, at the mean of its latest peaks, or moving, as its Kalman filter has it.
"""

import math
from typing import Any

import numpy as np

from beamkernels.track import motion
from beamkernels.track.places import distance, dot, move
from beamkernels.track.steadiness import STEADINESS, note_level
from beamkernels.track.tuning import MODEL, SOUNDS
from beamkernels.vector.jit import part

FREE, TENTATIVE, CONFIRMED = range(3)  # stages
_FORMER_SEATS = 4  # with more, a restless walker would claim the whole room
_GATE = MODEL.gate_sigmas**2 / 2  # as a cost
IDENTITY = np.dtype(
    [
        ("stage", "i8"),
        ("serial", "i8"),  # from its first peak
        ("source_id", "i8"),  # once it is confirmed
        *((name, "?") for name in ("has_peak", "moving", "has_moved", "resting", "was_shown", "active")),
        ("score", "f8"),  # Wald's
        ("sounded_s", "f8"),  # in all
        ("present_s", "f8"),  # the time of the last peak that was, or may have been, this source
        *((name, "f8") for name in ("weighed_s", "heard_s", "unbroken_since_s", "turn_start_s", "active_until_s")),
        ("unheard_s", "f8"),
        ("ahead_s", "f8"),  # for which the filter has been ahead of the seat
        ("power", "f8"),  # its claim to the floor
        ("vector", "f8", 3),  # where it was last shown
        ("seat", "f8", 3),
        ("settled_at", "f8", 3),
        ("seats_left", "i8"),
        ("former_seats", [("place", "f8", 3)], _FORMER_SEATS),  # a ring: it may go back to one in silence
        ("motion", motion.MOTION),
        ("steadiness", STEADINESS),
    ],
    align=True,
)
Identity = Any  # a record of that type
BLANK = np.zeros(1, IDENTITY)


@part
def begin(new: Identity, serial: int, place: np.ndarray, time_s: float, noise: float) -> None:
    """Fill in a blank one."""
    new.stage, new.serial = TENTATIVE, serial
    new.present_s = new.weighed_s = new.heard_s = time_s
    new.unbroken_since_s = new.turn_start_s = new.active_until_s = time_s
    new.seat = place
    motion.start(new.motion, place, time_s, noise)


@part
def predict(source: Identity, time_s: float) -> None:
    if time_s - source.present_s <= MODEL.coast_s:
        source.unheard_s = time_s - source.present_s
        motion.predict(source.motion, time_s)
    elif not source.resting:
        if source.moving:
            source.seat = source.motion.estimate
        source.resting, source.moving, source.unheard_s, source.ahead_s = True, False, MODEL.coast_s, 0


@part
def cost(source: Identity, place: np.ndarray, noise: float, merging: float) -> float:
    """Return −ln of the likelihood that a peak is this source's, up to a constant, or infinity outside its gate.

    A hypothesis that misses by d, with variance S, costs d² / 2S + ln(S / σ²), and more if it switches the model.
    The likeliest counts. The chance that a source sounds at all falls as 1 / t with the time that it was unheard.
    """
    scale, switched = 1 / (2 * noise**2), MODEL.switching * min(source.ahead_s / MODEL.walk_s, 1.0)
    least = math.inf if source.moving else scale * distance(place, source.seat) ** 2 + switched
    if source.resting:
        least = min(least, scale * _to_former_seat(source, place) ** 2 + MODEL.switching)
    elif source.ahead_s or source.sounded_s < MODEL.seat_s:
        variance = min(source.motion.innovation_variance, _GATE / scale)  # or a long coast would claim the room
        moved_on = distance(place, source.motion.predicted) ** 2 / (2 * variance) + math.log(2 * scale * variance)
        stopped = scale * distance(place, source.motion.estimate) ** 2
        least = min(least, moved_on + MODEL.switching - switched, stopped + MODEL.switching)
    if _may_hop(source, place, merging):
        least = min(least, math.log(scale * merging**2 / 2))  # anywhere on the half disc ahead
    if least > _GATE:
        return math.inf
    # A walker who passes a seat has the better claim.
    return least - switched + math.log(1 + source.unheard_s / SOUNDS.syllable_s)


@part
def _may_hop(source: Identity, place: np.ndarray, merging: float) -> bool:
    """A fast source is one peak with its own trail in the average. That peak lags, and then hops ahead."""
    course = source.motion
    is_ahead = dot(place, course.velocity) > dot(course.predicted, course.velocity)
    is_near = distance(place, course.predicted) < merging
    return source.moving and source.unheard_s <= SOUNDS.syllable_s and is_ahead and is_near


@part
def correct(source: Identity, place: np.ndarray, time_s: float, noise: float, lasting_s: float) -> None:
    """Take a peak that stands for `lasting_s` of sound."""
    if source.resting:
        if distance(place, source.seat) > MODEL.gate_sigmas * noise:  # it is back at a former seat
            _leave(source, source.seat)
            source.seat = place
        motion.start(source.motion, place, time_s, noise)
        source.resting = False
    motion.correct(source.motion, place, time_s)
    source.sounded_s += lasting_s
    move(source.seat, place, lasting_s / min(source.sounded_s, MODEL.seat_s))

    # Page's cumulative sum chooses the model.
    if not source.ahead_s:
        source.settled_at = source.seat
    change_s = lasting_s if distance(source.motion.estimate, source.seat) > noise else -lasting_s
    source.ahead_s = min(max(source.ahead_s + change_s, 0.0), 2 * MODEL.walk_s)
    source.moving = source.ahead_s >= MODEL.walk_s
    if source.moving and _to_former_seat(source, source.settled_at) > 0:
        _leave(source, source.settled_at)
        source.has_moved = True


@part
def _leave(source: Identity, seat: np.ndarray) -> None:
    source.former_seats[source.seats_left % _FORMER_SEATS].place = seat
    source.seats_left += 1


@part
def _to_former_seat(source: Identity, place: np.ndarray) -> float:
    least = math.inf
    for n in range(min(source.seats_left, _FORMER_SEATS)):
        least = min(least, distance(place, source.former_seats[n].place))
    return least


@part
def pass_each_other(one: Identity, other: Identity, noise: float) -> bool:
    """Whether one of the two moves, and their distance changes by more than the noise while a seat is averaged."""
    return (one.moving or other.moving) and distance(one.motion.velocity, other.motion.velocity) * MODEL.seat_s > noise


@part
def gap(source: Identity, other: Identity) -> float:
    """Return how far the other lies from it. A source that moves also leaves a wake in the estimator's average."""
    if source.resting:
        return math.inf
    wake = source.moving * math.sqrt(dot(source.motion.velocity, source.motion.velocity)) * MODEL.echo_s
    return distance(source.motion.predicted, other.motion.estimate) - wake


@part
def coast(source: Identity, time_s: float) -> None:
    """Keep its course while its peak is one with another's."""
    source.present_s = time_s
    motion.coast(source.motion, time_s)


@part
def weigh(source: Identity, log_odds: float, time_s: float) -> bool:
    """Wald's sequential test: tell whether its peaks' log-odds add up to enough, since it last fell silent."""
    if time_s - source.weighed_s > SOUNDS.phrase_gap_s:
        source.score = 0
    source.score, source.weighed_s = source.score + log_odds, time_s
    return source.score >= MODEL.confirming


@part
def hear(source: Identity, time_s: float, level_db: float, is_loudest: bool) -> None:
    """Note that it sounds. A knock is active no longer than it is heard, and speech also between its syllables."""
    source.present_s = time_s
    if time_s - source.heard_s > SOUNDS.syllable_s:
        source.unbroken_since_s = time_s
    if time_s - source.heard_s > SOUNDS.pause_s:
        source.turn_start_s = time_s
    source.heard_s = time_s
    is_knock = time_s - source.turn_start_s < SOUNDS.onset_s
    source.active_until_s = time_s if is_knock else time_s + SOUNDS.syllable_s
    note_level(source.steadiness, time_s, level_db, is_loudest)
