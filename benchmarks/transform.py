"""The 32-point kernels, against FFTW, SciPy, and a plain copy of the data."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyfftw
import scipy.fft

from beamkernels import adft32, dft32
from benchmarks.timing import against, in_turns, print_table


def _pair(shape: tuple[int, int], dtype: str = "c8") -> tuple[np.ndarray, np.ndarray]:
    x, out = pyfftw.empty_aligned(shape, dtype, n=64), pyfftw.zeros_aligned(shape, "c8", n=64)
    _fill(x)
    return x, out


def _fill(x: np.ndarray) -> None:
    x.view("f4")[...] = np.random.default_rng(0).standard_normal(x.view("f4").shape)


def _against_fftw(batch: int, target: float) -> Iterator[list[object]]:
    jobs = {}
    for layout, shape in (("rows", (batch, 32)), ("columns", (32, batch))):
        (x, out), axis = _pair(shape), shape.index(32)
        jobs[f"fftw {layout}"] = pyfftw.FFTW(x, out, axes=(axis,), flags=("FFTW_PATIENT",)).execute
        _fill(x)  # planning overwrote it
        jobs[f"approx {layout}"], jobs[f"exact {layout}"] = (partial(f, x, axis, out) for f in (adft32, dft32))
        jobs[f"copy {layout}"] = partial(np.copyto, out, x)
    ns = {name: 1e9 * seconds / batch for name, seconds in in_turns(jobs).items()}
    best = {name: min(ns[f"{name} rows"], ns[f"{name} columns"]) for name in ("approx", "exact", "fftw", "copy")}
    both = [f"{ns[f'{name} rows']:.1f} / {ns[f'{name} columns']:.1f}" for name in ("approx", "exact", "fftw")]
    ratios = against(best["fftw"] / best["approx"], target), f"{best['exact'] / best['approx']:.2f}×"
    yield [batch, *both, f"{best['copy']:.1f}", *ratios]


def _against_scipy(dtype: str, name: str) -> list[object]:
    x, _ = _pair((1500, 32), dtype)
    seconds = in_turns({"ours": partial(adft32, x), "scipy": partial(getattr(scipy.fft, name), x)})
    ns = [f"{1e9 * each / len(x):.1f}" for each in seconds.values()]
    return [f"{x.dtype}, `scipy.fft.{name}`", *ns, against(seconds["scipy"] / seconds["ours"], 4)]


def run() -> None:
    print_table(
        ["Transforms (ns each, rows / columns)", "`adft32`", "`dft32`", "FFTW", "A copy", "Over FFTW", "Over `dft32`"],
        (row for batch, target in ((1500, 3), (1024, 2)) for row in _against_fftw(batch, target)),
    )
    print_table(
        ["1500 rows (ns each)", "`adft32`", "SciPy", "Over SciPy"],
        (_against_scipy(*case) for case in (("c8", "fft"), ("f4", "rfft"))),
    )
