"""The search's candidates in a scene, each with how far it lies from a true source."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.signal
import soundfile
from numpy.typing import ArrayLike

from beamkernels.doa.listing import is_aliased_tone
from beamkernels.doa.tables import MEAN_PER_M, VECTOR
from beamscope.beams.sides import beams_of
from beamscope.doa.search.search import Candidates, Search
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.updates import Averages
from beamscope.geometry.limits import alias_frequency_hz
from beamscope.geometry.steering import phasors
from beamscope.io.recordings.memory import Samples
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from benchmarks.fitting.acoustics import SPEED
from benchmarks.fitting.additions import simulate
from benchmarks.fitting.scenes import Scene
from benchmarks.fitting.sounds import VOICE_RATE

TOLERANCE_DEG = 10.0
_UPDATES = 8  # of each scene: neighbouring ones are much alike
_SAME_WAVE = 0.95  # the correlation of two waves over the array
_LAG_S = 0.04  # by which an update's frames trail its time


class Examples(NamedTuple):
    features: np.ndarray  # of type FEATURES
    misses_deg: np.ndarray  # from a true source that no earlier candidate has; NaN where either answer is right


@cache
def voices_in(folder: Path) -> list[np.ndarray]:
    voices = []
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() in (".wav", ".flac", ".ogg", ".mp3"):
            samples, rate = soundfile.read(path, always_2d=True)
            voices.append(scipy.signal.resample_poly(samples[:, 0], VOICE_RATE, rate))
    return voices


def examples_of_seed(folder: Path, seed: int) -> Examples:
    """Workers run this, and they cannot import a package's `__main__`."""
    scene = simulate(voices_in(folder), seed)
    raw = seed % 10 == 1 or (seed % 10 == 3 and scene.kind == "line")  # where the transform's errors are largest
    return examples_of(scene, "approx" if seed % 2 else "exact", raw)


def examples_of(scene: Scene, side: str, raw: bool) -> Examples:
    """Return the candidates of a few updates, and then those of the whole scene."""
    plan = Plan.of(scene.array, scene.sample_rate, Settings(raw=raw, **scene.options))
    front = FrontEnd(plan, dict)
    front.restart(0.0)
    search, seconds = Search.of(front, beams_of(plan, side)), len(scene.samples) / scene.sample_rate
    if scene.background is not None:
        front.background.learn_from(Samples(scene.background, scene.sample_rate))
    every, parts = max(round(seconds / plan.update_s / _UPDATES), 2), []
    for number, update in enumerate(front.updates(front.checked(scene.samples))):
        search.gather(update)
        if number % every == len(scene.samples) // 512 % every:
            parts.append(_labelled(scene, search.now(), [update.time_s - _LAG_S], scene.bystanders))
    whole = search.of_recording(Averages.of(seconds, update.heard, None))
    parts.append(_labelled(scene, whole, np.linspace(0, seconds, 40), scene.bystanders[:0]))
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _labelled(scene: Scene, candidates: Candidates, times_s: ArrayLike, excused: np.ndarray) -> Examples:
    """A stream may report a bystander, who is all that it hears just then. A recording's list should not.

    A source that moves leaves a trail of candidates. In a stream, any that is near its latest place is right.
    """
    truths = np.array([scene.directions(time_s) for time_s in np.ravel(times_s)])
    moves = (scene.courses_m[:, 0] != scene.courses_m[:, 1]).any(axis=1)
    misses_deg, taken = np.full(len(candidates.places), 180.0), np.zeros(len(moves), bool)
    for index, place in enumerate(candidates.places if len(moves) else ()):
        kind, vector = scene.array.axes.kind, place[VECTOR:]
        gaps_deg = gaps_in_degrees(kind, vector, truths).min(axis=0)
        if is_aliased_tone.py_func(place, alias_frequency_hz(scene.array) / SPEED):
            # A tone's alias is as right as can be, and the list warns of it.
            paths_m = (truths[0] - vector) @ scene.array.centred_m.T
            is_alias = abs(phasors(2 * np.pi * place[MEAN_PER_M] * paths_m).mean(axis=1)) > _SAME_WAVE
            gaps_deg[is_alias] = 0
        free_deg = np.where(taken, 180, gaps_deg)
        misses_deg[index] = free_deg.min()
        if free_deg.min() <= TOLERANCE_DEG:
            taken[free_deg.argmin()] = True
        elif (np.r_[gaps_deg[moves], gaps_in_degrees(kind, vector, excused)] <= TOLERANCE_DEG).any():
            misses_deg[index] = np.nan
    return Examples(candidates.features[: len(misses_deg)].copy(), misses_deg)


def gaps_in_degrees(kind: str, vector: np.ndarray, truths: np.ndarray) -> np.ndarray:
    """A line along x tells only one angle. Near its own plane, a flat array tells little but the azimuth."""
    if kind == "line":
        return np.degrees(abs(np.arcsin(truths[..., 0]) - np.arcsin(np.clip(vector[0], -1, 1))))
    gaps_deg = np.degrees(np.arccos((truths @ vector).clip(-1, 1)))
    if kind == "solid":
        return gaps_deg
    turns_deg = abs(np.angle((truths[..., 0] + 1j * truths[..., 1]) * (vector[0] - 1j * vector[1]), deg=True))
    is_low = (truths[..., 2] < 0.6) & (vector[2] < 0.9)
    return np.where(is_low, np.minimum(turns_deg, gaps_deg), gaps_deg)
