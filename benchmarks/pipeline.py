"""Whole jobs, from samples to spectra, in multiples of real time. All input is simulated."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from beamscope import Array, Beamformer
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import ESTIMATORS, Settings
from benchmarks import numpy_baseline, rivals
from benchmarks.timing import against, in_turns, print_table
from support.fields import RATE, noises, spiral

_BLOCK = 2048
_SECONDS = 49 * _BLOCK / RATE


def _sound(array: Array) -> np.ndarray:
    directions = (-20, 35) if array.axes.kind == "line" else ((30, 40), (200, 25))
    return noises(array, *directions, seconds=_SECONDS).astype(np.float32, order="C")


def _fed(process: Callable[[np.ndarray], list], samples: np.ndarray) -> list:
    return [update for start in range(0, len(samples), _BLOCK) for update in process(samples[start : start + _BLOCK])]


def _reference_job() -> Iterator[list[object]]:
    samples = _sound(array := Array.load("ula32"))

    def ours(*transforms: str) -> Callable[[], list[np.ndarray]]:
        framing = {"frame_size": 1024, "hop": 512, "frames_per_update": 4}
        beamformer = Beamformer(array, RATE, band=(500, 5500), directions=181, transforms=transforms, **framing)
        return lambda: [getattr(update, transforms[0]) for update in _fed(beamformer.process, samples)]

    jobs = {
        "Beamscope, approximate": ours("approx"),
        "Beamscope, exact": ours("exact"),
        "Beamscope, both": ours("approx", "exact"),
        "Plain NumPy": partial(numpy_baseline.spectra, samples),
    }
    slow = {"Acoular": rivals.acoular_job(array, samples), "pyroomacoustics SRP-PHAT": rivals.srp_job(array, samples)}
    for name, job in (jobs | slow).items():  # all must be doing the same job
        mean = np.mean(job(), axis=0)
        if (mean[:90].argmax() - 90, mean[90:].argmax()) != (-20, 35):
            raise RuntimeError(f"{name} does not find the sources")
    seconds = in_turns(jobs, turns=25, turn_s=0.05) | in_turns(slow, turns=1)
    for name, taken_s in seconds.items():
        ratio = seconds["Plain NumPy"] / taken_s
        yield [name, f"{_SECONDS / taken_s:.3g}×", against(ratio, 3) if "approx" in name else f"{ratio:.2g}×"]


def _maps() -> Iterator[list[object]]:
    for name, array, step_deg, target in (
        ("UMA-16", Array.load("uma16"), 3, 20),
        ("64 on a 1 m spiral", spiral(64, 1), 5, 2),
    ):
        samples, options = (
            _sound(array),
            {"band": (500, 4000), "step_deg": step_deg, "hop": 480, "frames_per_update": 5},
        )
        beamformer, pipeline = Beamformer(array, RATE, **options), Pipeline(array, RATE, Settings(**options))
        seconds = in_turns(
            {n: partial(_fed, each.process, samples) for n, each in enumerate((beamformer, pipeline))}, 5
        )
        yield [
            f"{name}, {step_deg}° steps",
            beamformer.path,
            against(_SECONDS / seconds[0], target),
            f"{_SECONDS / seconds[1]:.1f}×",
        ]


def _estimators() -> Iterator[list[object]]:
    for estimator in ESTIMATORS:
        settings = Settings(estimator=estimator, hop=480, frames_per_update=20)
        arrays = {name: Array.load(name) for name in ("ula32", "uma16")}
        jobs = {name: partial(_fed, Pipeline(a, RATE, settings).process, _sound(a)) for name, a in arrays.items()}
        yield [f"`{estimator}`", *(against(_SECONDS / taken_s, 3) for taken_s in in_turns(jobs, 5).values())]


def run() -> None:
    print_table(["The reference job", "Over real time", "Over plain NumPy"], _reference_job())
    print_table(["`das` maps, both sides, 20 updates/s", "Path", "Spectra", "With sources and tracks"], _maps())
    print_table(["Both sides with sources and tracks, 5 updates/s", "`ula32`", "UMA-16"], _estimators())
