"""A second process for the first start. It compiles into the cache the kernels that the first one needs last."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from beamscope.doa.detection import Detection
from beamscope.geometry.array import Array
from beamscope.levels.meter import Meter
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.track.tracking import Tracker


@contextmanager
def head_start() -> Iterator[None]:
    """Numba compiles on one thread only. If this process fails or is late, the first compiles them itself."""
    nowhere = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-Pm", __name__], stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        try:
            yield
        finally:
            process.terminate()


if __name__ == "__main__":
    plan = Plan.of(Array.load("ula32"), 48000, Settings())  # these kernels are the same for every array
    silence = np.zeros((1, len(plan.bins)))
    Tracker(plan)
    Meter(plan, rounded=False).spectra([Detection(plan.array.axes.front)], lambda _: silence, silence[0])
