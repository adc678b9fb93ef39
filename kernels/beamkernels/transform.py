"""The approximate and the exact 32-point transform of NumPy arrays, vectorised across the batch."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike

from beamkernels import codelets
from beamkernels.factorisation import SIZE
from beamkernels.jit import VECTOR_BYTES, kernel
from beamkernels.simd import Index, Memory, Vector, vector_code
from beamkernels.transpose import load_rows, store_rows

CODELETS = {"approx": codelets.approximate, "exact": codelets.exact}

# A sum of 64 such parts still fits the 53 bits that a double holds exactly.
_LARGEST_INTEGER = 2**47
_CLASHING_STRIDE = 128  # rows that lie a multiple of this apart compete for the same few cache lines
_TILE, _TILE_STRIDE = 64, 80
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


def _transform(given: ArrayLike, axis: int, out: np.ndarray | None, name: str) -> np.ndarray:
    x = np.asarray(given)
    if x.dtype not in _RESULT_TYPES or not x.flags.aligned:
        x = _as_floats(x)
    shape, result_type = x.shape, _RESULT_TYPES[x.dtype]
    axis = normalize_axis_index(axis, len(shape))
    if shape[axis] != SIZE:
        raise ValueError(f"axis {axis} must have length {SIZE}, but the shape is {shape}")
    if out is not None and (out.shape != shape or out.dtype.kind != "c"):
        raise ValueError(f"out must be complex with the shape {shape}, not {out.dtype} with the shape {out.shape}")

    if not x.flags.c_contiguous:
        if x.flags.f_contiguous:
            result = _transform(x.T, -1 - axis, None if out is None else out.T, name).T
            return result if out is None else out
        x = x.copy()
    if out is None:
        out = np.empty(shape, result_type)
    elif out.dtype != result_type or not out.flags.carray or (out is not x and np.may_share_memory(x, out)):
        out[...] = _transform(x, axis, None, name)
        return out
    stride = math.prod(shape[axis + 1 :])
    (_batch_kernel if stride % _CLASHING_STRIDE else _tiled_kernel)(name)(x.ravel(), out.ravel(), stride)
    return out


def _as_floats(x: np.ndarray) -> np.ndarray:
    if x.dtype.kind not in "biufc":
        raise TypeError(f"cannot transform values of type {x.dtype}")
    if x.dtype.kind in "iu" and x.itemsize == 8 and x.size and max(int(x.max()), -int(x.min())) > _LARGEST_INTEGER:
        raise OverflowError("integers beyond ±2**47 have no exact result in complex128: convert them to float first")
    if x.dtype.kind == "c":
        return x.astype(np.complex64 if x.itemsize == 8 else np.complex128)
    return x.astype(np.float32 if x.dtype.kind == "f" and x.itemsize <= 4 else np.float64)


def _outputs(name: str, inputs: Sequence[Vector], parts: int) -> dict[int, list[Vector]]:
    """Return each output as one vector of interleaved values, or for real input as its two parts."""
    if parts == 2:
        return {k: [value] for k, value in codelets.of_interleaved(CODELETS[name], inputs).items()}
    out = {}
    for k, (a, b) in enumerate(CODELETS[name](inputs)):
        out[k] = [a, a.like(0) if b is None else b]
        if b is not None:
            out[SIZE - k] = [a, -b]
    return out


@vector_code
def _columns(name: str, full: bool, x: Memory, out: Memory, at: Index, stride: Index) -> None:
    """Transform one column, or a full vector of neighbouring columns."""
    lanes = x.lanes if full else x.parts
    inputs = [x.load((at + stride * n) * x.parts, lanes) for n in range(SIZE)]
    for k, (value, *imaginary) in _outputs(name, inputs, x.parts).items():
        if imaginary:
            value = value.pick([lane + part for lane in range(lanes) for part in (0, lanes)], *imaginary)
        out.store((at + stride * k) * 2, value)


@vector_code
def _rows(name: str, x: Memory, out: Memory, at: Index) -> None:
    """Transform a full vector of consecutive rows."""
    outputs = _outputs(name, load_rows(x, at * x.parts, SIZE * x.parts, SIZE), x.parts)
    store_rows(out, at * 2, SIZE * 2, [part for k in range(SIZE) for part in outputs[k]], x.parts)


@cache
def _batch_kernel(name: str) -> Any:
    @kernel
    def batch(x: np.ndarray, out: np.ndarray, stride: int) -> None:
        """Transform flat arrays whose shape is (any, 32, stride)."""
        width = VECTOR_BYTES // x.itemsize
        start = 0
        while stride == 1 and start + width * SIZE <= x.size:
            _rows(name, x, out, start)
            start += width * SIZE
        while start < x.size:
            filled = start + stride - stride % width
            for at in range(start, filled, width):
                _columns(name, True, x, out, at, stride)
            for at in range(filled, start + stride):
                _columns(name, False, x, out, at, stride)
            start += stride * SIZE

    return batch


@vector_code
def _copy_tile_row(source: Memory, first: Index, target: Memory, at: Index) -> None:
    for offset in range(0, _TILE * source.parts, source.lanes):
        target.store(at * source.parts + offset, source.load(first * source.parts + offset))


@cache
def _tiled_kernel(name: str) -> Any:
    @kernel
    def tiled(x: np.ndarray, out: np.ndarray, stride: int) -> None:
        """Like `batch`, by way of tiles whose rows do not clash in the cache."""
        tile, result = np.empty(SIZE * _TILE_STRIDE, x.dtype), np.empty(SIZE * _TILE_STRIDE, out.dtype)
        for start in range(0, x.size, max(stride * SIZE, 1)):
            for first in range(start, start + stride, _TILE):
                for n in range(SIZE):
                    _copy_tile_row(x, first + n * stride, tile, n * _TILE_STRIDE)
                for at in range(0, _TILE, VECTOR_BYTES // x.itemsize):
                    _columns(name, True, tile, result, at, _TILE_STRIDE)
                for k in range(SIZE):
                    _copy_tile_row(result, k * _TILE_STRIDE, out, first + k * stride)

    return tiled
