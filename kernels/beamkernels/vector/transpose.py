"""Loads and stores that put different rows of memory in a vector's lanes.

Rows are transposed in chunks of 16 bytes, within which a shuffle is cheap on any CPU.
"""

from collections.abc import Sequence

from beamkernels.vector.simd import Index, Memory, Vector

_CHUNK_BYTES = 16


def load_rows(memory: Memory, at: Index, stride: Index | int, count: int) -> list[Vector]:
    """Return `count` vectors, of which the nth holds element n of consecutive rows, `stride` numbers apart."""
    chunk = _CHUNK_BYTES // memory.part_bytes
    side = chunk // memory.parts
    vectors = []
    for column in range(0, count * memory.parts, chunk):
        square = [
            _joined([memory.load(at + stride * row + column, chunk) for row in rows])
            for rows in (range(first, memory.lanes // memory.parts, side) for first in range(side))
        ]
        vectors += _transposed(square, chunk)
    return vectors


def store_rows(memory: Memory, at: Index, stride: Index | int, vectors: Sequence[Vector], parts: int) -> None:
    """Undo `load_rows`, for vectors whose elements are `parts` numbers each."""
    chunk = _CHUNK_BYTES // memory.part_bytes
    side = chunk // parts
    for first in range(0, len(vectors), memory.lanes // parts):
        squares = [_transposed(vectors[n : n + side], chunk) for n in range(first, first + memory.lanes // parts, side)]
        for row, pieces in enumerate(zip(*squares, strict=True)):
            for piece, vector in enumerate(_transposed(pieces, memory.lanes)):
                memory.store(at + stride * (row + piece * side) + first * parts, vector)


def _joined(pieces: list[Vector]) -> Vector:
    while len(pieces) > 1:
        pieces = [low.pick(range(2 * len(low)), high) for low, high in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]


def _transposed(square: Sequence[Vector], chunk: int) -> list[Vector]:
    """Transpose each chunk of the vectors as a square matrix, by rounds of interleaving."""
    side, lanes = len(square), len(square[0])
    size = chunk // side
    low = [
        start + element * size + source + part
        for start in range(0, lanes, chunk)
        for element in range(side // 2)
        for source in (0, lanes)
        for part in range(size)
    ]
    high = [lane + chunk // 2 for lane in low]
    for _ in range(side.bit_length() - 1):
        square = [square[n].pick(half, square[n + side // 2]) for n in range(side // 2) for half in (low, high)]
    return list(square)
