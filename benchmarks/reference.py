"""The reference job: spectra alone on `ula32`, beside other tools. All input is simulated."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from beamscope import Array, Beamformer
from benchmarks import numpy_baseline, rivals
from benchmarks.timing import against, in_turns, print_table
from support.fields import RATE, noises

_BLOCK = 2048
_SECONDS = 49 * _BLOCK / RATE


def _fed(process: Callable[[np.ndarray], list], samples: np.ndarray) -> list:
    return [update for start in range(0, len(samples), _BLOCK) for update in process(samples[start : start + _BLOCK])]


def _reference_job() -> Iterator[list[object]]:
    array = Array.load("ula32")
    samples = noises(array, -20, 35, seconds=_SECONDS).astype(np.float32, order="C")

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
        yield [name, f"{_SECONDS / taken_s:.3g}×", against(ratio, 3.5) if "approx" in name else f"{ratio:.2g}×"]


def run() -> None:
    print_table(["The reference job", "Over real time", "Over plain NumPy"], _reference_job())
