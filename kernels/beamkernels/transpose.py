"""Loads and stores that put different rows of memory in a vector's lanes.

Rows move 16 bytes at a time, so that every shuffle stays within 128 bits, where it is cheap on any CPU.
"""

from collections.abc import Sequence

from beamkernels.simd import Index, Memory, Vector

_CHUNK_BYTES = 16


def load_rows(memory: Memory, at: Index, stride: Index | int, count: int) -> list[Vector]:
    """Return `count` vectors, of which the nth holds element n of consecutive rows, `stride` floats apart."""
    chunk = _CHUNK_BYTES // memory.float_bytes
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
    """Undo `load_rows`, for vectors whose elements are `parts` floats each."""
    chunk = _CHUNK_BYTES // memory.float_bytes
    side = chunk // parts
    for first in range(0, len(vectors), side):
        for row, vector in enumerate(_transposed(vectors[first : first + side], chunk)):
            for piece, lane in enumerate(range(0, len(vector), chunk)):
                memory.store(at + stride * (row + piece * side) + first * parts, vector.pick(range(lane, lane + chunk)))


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
