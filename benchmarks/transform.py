"""The 32-point kernels, against FFTW, SciPy, and a plain copy of the data."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyfftw
import scipy.fft

from beamkernels import adft32, adft32_int16, dft32
from benchmarks.timing import in_turns, print_table

_LINE_BYTES = 64  # a tile is one cache line of transforms side by side


def _shapes(batch: int, value_bytes: int) -> dict[str, tuple[int, ...]]:
    side = _LINE_BYTES // value_bytes
    return {"rows": (batch, 32), "columns": (32, batch), "tiles": (batch // side, 32, side)}


def _filled(x: np.ndarray) -> np.ndarray:
    parts = x.view(x.real.dtype)
    parts[...] = np.random.default_rng(0).integers(-511, 512, parts.shape)
    return x


def _jobs(batch: int) -> dict[tuple[str, str], Callable[[], object]]:
    jobs = {}
    for layout, shape in _shapes(batch, 8).items():
        (x, out), axis = (pyfftw.empty_aligned(shape, "c8", n=64) for _ in range(2)), int(layout != "columns")
        jobs["FFTW", layout] = pyfftw.FFTW(x, out, axes=(axis,), flags=("FFTW_PATIENT",)).execute
        _filled(x)  # after planning, which overwrites it
        jobs["`dft32`", layout], jobs["`adft32`", layout] = (partial(f, x, axis, out) for f in (dft32, adft32))
        jobs["A copy", layout] = partial(np.copyto, out, x)
    for layout, shape in _shapes(batch, 4).items():
        x, out = (pyfftw.empty_aligned((*shape, 2), "i2", n=64) for _ in range(2))
        jobs["`adft32_int16`", layout] = partial(adft32_int16, _filled(x), int(layout != "columns"), out)
    return jobs


def _against_fftw(batch: int) -> None:
    layouts = list(_shapes(batch, 8))
    seconds = in_turns(_jobs(batch))
    names = ("FFTW", "`dft32`", "`adft32`", "`adft32_int16`", "A copy")
    ns = {name: [1e9 * seconds[name, layout] / batch for layout in layouts] for name in names}
    print_table(
        [f"{batch} transforms", *(f"As {layout} (ns each)" for layout in layouts), "Best, over FFTW's best"],
        ([name, *(f"{one:.1f}" for one in ns[name]), f"{min(ns['FFTW']) / min(ns[name]):.1f}×"] for name in names),
    )


def _against_scipy(dtype: str, name: str) -> list[object]:
    x = _filled(np.empty((1500, 32), dtype))
    seconds = in_turns({"ours": partial(adft32, x), "scipy": partial(getattr(scipy.fft, name), x)})
    ns = [f"{1e9 * each / len(x):.1f}" for each in seconds.values()]
    return [f"{x.dtype}, `scipy.fft.{name}`", *ns, f"{seconds['scipy'] / seconds['ours']:.1f}×"]


def run() -> None:
    for batch in (1504, 256):  # whole numbers of tiles
        _against_fftw(batch)
    print_table(
        ["1500 rows", "`adft32` (ns each)", "SciPy (ns each)", "Over SciPy"],
        (_against_scipy(*case) for case in (("c8", "fft"), ("f4", "rfft"))),
    )
