"""Two machines whose tones share a frequency bin look like one source between them. Long frames tell them apart."""

import math
from itertools import compress, pairwise

import numpy as np

from beamscope.beams.sides import beams_of
from beamscope.beams.spectrum import Toward
from beamscope.doa.detection import Detection
from beamscope.doa.estimator import Estimator
from beamscope.doa.peaks import refine
from beamscope.frontend.statistics import POWERS, Statistics
from beamscope.frontend.tones import Tone
from beamscope.geometry.limits import alias_frequency_hz

_CLOSE_BINS = 2  # half the window's main lobe: the search itself tells farther tones apart
_MOST_PAIRS = 3  # the loudest
_BETTER = 5  # times: echoes shift one machine's tones apart too, but then neither is one clean wave
_LEAST_MISFIT = 0.002  # of a tone's power; less is the error of the beams themselves
_SAME = 0.25  # of the distance between the two: a listed source this near one of them is that one


def split_by_tones(
    found: list[Detection], tones: list[Tone], estimator: Estimator, whole: Statistics
) -> list[Detection]:
    """Return the list, with the two places of each pair of close tones in place of the sources that blend them."""
    plan, das = estimator.plan, estimator.das
    tones = [tone for tone in tones if tone.frequency_hz < alias_frequency_hz(plan.array)]
    pairs = [
        (low, high) for low, high in pairwise(tones) if high.frequency_hz - low.frequency_hz < _CLOSE_BINS * plan.bin_hz
    ]
    for pair in sorted(pairs, key=lambda pair: -min(tone.power for tone in pair))[:_MOST_PAIRS]:
        if not found or (places := _two_places(pair, estimator.beams.side)) is None:
            continue
        apart = np.linalg.norm(places[:, None] - [each.vector for each in found], axis=2) / math.dist(*places)
        confidence = found[apart.sum(axis=0).argmin()].confidence
        # Those at or between the two give way to them, unless they have a sound of their own besides the tones.
        powers = das.by_bin(whole)(np.array([each.vector for each in found])).sum(axis=1)
        stays = (powers > 2 * sum(tone.power for tone in pair)) | (apart.max(axis=0) > 1 + _SAME)
        is_new = (apart[:, stays] > _SAME).all(axis=1)
        found = list(compress(found, stays))
        found += [Detection(place, None, confidence) for place in places[is_new] if not plan.ignores(place)]
    return found


def _two_places(pair: tuple[Tone, Tone], side: str) -> np.ndarray | None:
    """Return where each comes from, if each fits its own place far better than the other's."""
    places, fits = zip(*(_located(tone, side) for tone in pair), strict=True)
    misfits = np.maximum([1 - fit(np.array(places)) for fit in fits], _LEAST_MISFIT)
    return np.array(places) if (misfits[[0, 1], [1, 0]] > _BETTER * misfits.diagonal()).all() else None


def _located(tone: Tone, side: str) -> tuple[np.ndarray, Toward]:
    """Return the peak of the side's delay-and-sum, and the share of the tone's power that any beam shows."""
    grid, das = tone.plan.grid, beams_of(tone.plan, side).delay_and_sum()
    statistics = Statistics.of(tone.snapshots, das.measures_toward())
    by_bin, power = das.by_bin(statistics), statistics.means[POWERS].sum()

    def fit(vectors: np.ndarray) -> np.ndarray:
        return np.maximum(by_bin(vectors).sum(axis=1) / power, 0)

    step = math.radians(grid.step_deg)
    return refine(grid.axes, fit, grid.vectors[fit(grid.vectors).argmax()], step, step), fit
