"""Kernels that transform a batch shaped (any, 32, stride), with neighbouring transforms in a vector's lanes."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from beamkernels import codelets
from beamkernels.factorisation import SIZE
from beamkernels.vector.jit import VECTOR_BYTES, kernel
from beamkernels.vector.simd import Index, Memory, Vector, vector_code
from beamkernels.vector.transpose import load_rows, store_rows

_CLASHING_STRIDE = 128  # rows that lie a multiple of this apart compete for the same few cache lines
_LINE_BYTES = 64  # rows of one cache line are the fastest layout, and a quarter faster with their stride compiled in
_TILE = 64  # values in each row of a copy that does not clash
_TILE_STRIDE = 80  # a whole number of vectors, and no power of two


def batch_kernel(name: str, stride: int, value_bytes: int) -> Any:
    """Return a kernel of flat `x`, flat `out` and the stride. It gives False, and does nothing, if they overlap."""
    if stride == 1:
        return _rows_kernel(name, value_bytes)
    if stride % _CLASHING_STRIDE == 0:
        return _padded_kernel(name, value_bytes)
    return _columns_kernel(name, value_bytes, stride if stride * value_bytes == _LINE_BYTES else 0)


def _outputs(name: str, inputs: Sequence[Vector], parts: int) -> dict[int, list[Vector]]:
    """Return each output as one vector of interleaved values, or for real input as its two parts."""
    codelet = codelets.CODELETS[name]
    if parts == 2:
        return {k: [value] for k, value in codelets.of_interleaved(codelet, inputs).items()}
    out = {}
    for k, (a, b) in enumerate(codelet(inputs)):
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


@kernel
def _overlap(x: np.ndarray, out: np.ndarray) -> bool:
    """In place is safe, since every output needs all of its column's inputs. Any other overlap is not."""
    first, second = int(x.ctypes.data), int(out.ctypes.data)
    in_place = first == second and x.nbytes == out.nbytes
    return not in_place and first < second + out.nbytes and second < first + x.nbytes


@kernel
def _in_vectors(count: int, width: int, x: np.ndarray, out: np.ndarray) -> int:
    """How many of `count` transforms full vectors can take. The last vector may repeat some, unless in place."""
    return count if count >= width and x.ctypes.data != out.ctypes.data else count - count % width


@cache
def _rows_kernel(name: str, value_bytes: int) -> Any:
    @kernel
    def rows(x: np.ndarray, out: np.ndarray, stride: int) -> bool:
        if _overlap(x, out):
            return False
        width, count = VECTOR_BYTES // value_bytes, x.nbytes // value_bytes // SIZE
        filled = _in_vectors(count, width, x, out)
        for row in range(0, filled, width):
            _rows(name, x, out, min(row, filled - width) * SIZE)
        for row in range(filled, count):
            _columns(name, False, x, out, row * SIZE, 1)
        return True

    return rows


@cache
def _columns_kernel(name: str, value_bytes: int, known_stride: int) -> Any:
    @kernel
    def columns(x: np.ndarray, out: np.ndarray, stride: int) -> bool:
        if _overlap(x, out):
            return False
        width, stride = VECTOR_BYTES // value_bytes, known_stride or stride
        filled = _in_vectors(stride, width, x, out)
        for start in range(0, x.nbytes // value_bytes, max(stride * SIZE, 1)):
            for column in range(0, filled, width):
                _columns(name, True, x, out, start + min(column, filled - width), stride)
            for column in range(filled, stride):
                _columns(name, False, x, out, start + column, stride)
        return True

    return columns


@vector_code
def _copy_tile_row(source: Memory, first: Index, target: Memory, at: Index) -> None:
    for offset in range(0, _TILE * source.parts, source.lanes):
        target.store(at * source.parts + offset, source.load(first * source.parts + offset))


@cache
def _padded_kernel(name: str, value_bytes: int) -> Any:
    @kernel
    def padded(x: np.ndarray, out: np.ndarray, stride: int) -> bool:
        """Like `columns`, by way of tiles whose rows do not clash in the cache."""
        if _overlap(x, out):
            return False
        length = SIZE * _TILE_STRIDE * value_bytes // x.itemsize
        tile, result = np.empty(length, x.dtype), np.empty(length, out.dtype)
        for start in range(0, x.nbytes // value_bytes, max(stride * SIZE, 1)):
            for first in range(start, start + stride, _TILE):
                for n in range(SIZE):
                    _copy_tile_row(x, first + n * stride, tile, n * _TILE_STRIDE)
                for at in range(0, _TILE, VECTOR_BYTES // value_bytes):
                    _columns(name, True, tile, result, at, _TILE_STRIDE)
                for k in range(SIZE):
                    _copy_tile_row(result, k * _TILE_STRIDE, out, first + k * stride)
        return True

    return padded
