"""The approximate and the exact 32-point transform of NumPy arrays, vectorised across the batch."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from beamkernels.batches import batch_kernel
from beamkernels.factorisation import SIZE

_LARGEST_INTEGER = 2**47  # a sum of 64 such parts still fits the 53 bits that a double holds exactly
_INT16 = np.dtype(np.int16)
_RESULT_TYPES = {np.dtype(given): np.dtype(result) for given, result in ("fF", "FF", "dD", "DD")}


def adft32(x: ArrayLike, axis: int = -1, out: np.ndarray | None = None) -> np.ndarray:
    """Return F̂·x, unscaled, along an axis of length 32. Called like `numpy.fft.fft`.

    Single precision gives complex64, and all else complex128. Integers give exact results; those beyond ±2**47
    would not, and raise OverflowError. `out` may be `x`.
    """
    return _transform(x, axis, out, "approx")


def dft32(x: ArrayLike, axis: int = -1, out: np.ndarray | None = None) -> np.ndarray:
    """Return the exact DFT, by the same machinery and with the same arguments as `adft32`."""
    return _transform(x, axis, out, "exact")


def adft32_int16(x: ArrayLike, axis: int = -2, out: np.ndarray | None = None) -> np.ndarray:
    """Return F̂·x, unscaled, in 16-bit integers. The last axis of `x` and of the result is (real, imaginary).

    Parts within ±511 give exact results. Beyond that, sums wrap modulo 2**16, as they would in 16-bit hardware.
    `out` may be `x`.
    """
    return _transform(x, axis, out, "approx", True)


def _transform(given: ArrayLike, axis: int, out: np.ndarray | None, name: str, int16: bool = False) -> np.ndarray:
    """A few hundred transforms take about a microsecond, so the usual call leaves at the first return."""
    x = np.asarray(given)
    shape, flags = x.shape, x.flags
    run, stride, result_type = _plan(name, int16, x.dtype, shape, axis)
    if run and flags.c_contiguous and flags.aligned:
        if out is None:
            out = np.empty(shape, result_type)
        if out.dtype is result_type and out.shape == shape and out.flags.carray and run(x.ravel(), out.ravel(), stride):
            return out

    if out is not None and (out.shape != shape or (out.dtype != _INT16 if int16 else out.dtype.kind != "c")):
        wanted = "int16" if int16 else "complex"
        raise ValueError(f"out must be {wanted} with the shape {shape}, not {out.dtype} with the shape {out.shape}")
    if not run:
        return _transform(_as_int16(x) if int16 else _as_floats(x), axis, out, name, int16)
    if not (flags.c_contiguous and flags.aligned):
        if flags.f_contiguous and flags.aligned and not int16:
            result = _transform(x.T, -1 - axis, None if out is None else out.T, name).T
            return result if out is None else out
        return _transform(x.copy(), axis, out, name, int16)
    assert out is not None
    out[...] = _transform(x, axis, None, name, int16)
    return out


@lru_cache(maxsize=256)
def _plan(name: str, int16: bool, dtype: np.dtype, shape: tuple[int, ...], axis: int) -> tuple[Any, int, Any]:
    """Return the kernel, its stride and the result's type. There is no kernel for input that needs converting."""
    axis = normalize_axis_index(axis, len(shape))
    if shape[axis] != SIZE:
        raise ValueError(f"axis {axis} must have length {SIZE}, but the shape is {shape}")
    if int16 and shape[-1] != 2:
        raise ValueError(f"the last axis must be (real, imaginary), but the shape is {shape}")
    result_type = {_INT16: _INT16}.get(dtype) if int16 else _RESULT_TYPES.get(dtype)
    if result_type is None:
        return None, 0, None
    numbers = 2 if int16 else 1  # that make one value
    stride = math.prod(shape[axis + 1 :]) // numbers
    return batch_kernel(name, stride, dtype.itemsize * numbers), stride, result_type


def _as_int16(x: np.ndarray) -> np.ndarray:
    if x.dtype.kind not in "iu" or not np.can_cast(x.dtype, _INT16):
        raise TypeError(f"x must be int16, not {x.dtype}: scale and convert it first")
    return x.astype(_INT16)


def _as_floats(x: np.ndarray) -> np.ndarray:
    if x.dtype.kind not in "biufc":
        raise TypeError(f"cannot transform values of type {x.dtype}")
    if x.dtype.kind in "iu" and x.itemsize == 8 and x.size and max(int(x.max()), -int(x.min())) > _LARGEST_INTEGER:
        raise OverflowError("integers beyond ±2**47 have no exact result in complex128: convert them to float first")
    if x.dtype.kind == "c":
        return x.astype(np.complex64 if x.itemsize == 8 else np.complex128)
    return x.astype(np.float32 if x.dtype.kind == "f" and x.itemsize <= 4 else np.float64)
