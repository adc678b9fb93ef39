"""Integer inputs and outputs against which to check a hardware design."""

import csv
from pathlib import Path

import numpy as np

import beamkernels
from beamscope.base.errors import InputError

FEWEST_BITS, MOST_BITS = 2, 32
_RANDOM_COUNT = 256


def growth_bits(complex_input: bool) -> int:
    """Return how many more bits than the input the output needs, in two's complement."""
    matrix = beamkernels.matrix()
    real, imaginary = np.abs(matrix.real).sum(axis=1), np.abs(matrix.imag).sum(axis=1)
    return int(np.ceil(np.log2((real + imaginary if complex_input else np.maximum(real, imaginary)).max())))


def check_bits(bits: int) -> None:
    if not FEWEST_BITS <= bits <= MOST_BITS:
        raise InputError(f"test vectors can have {FEWEST_BITS} to {MOST_BITS} bits, not {bits}")


def inputs(bits: int) -> dict[str, np.ndarray]:
    """Return complex vectors with signed parts of `bits` bits, shaped (vectors, 32), by kind. They never vary."""
    check_bits(bits)
    lowest, highest = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    # Unlike the newer generators, this one promises the same numbers in every NumPy version.
    random = np.random.RandomState(32).randint(lowest, highest + 1, (3, _RANDOM_COUNT, 32), dtype=np.int64)

    def extreme(signs: np.ndarray) -> np.ndarray:
        return np.where(signs > 0, highest, 0) + np.where(signs < 0, lowest, 0)

    # Matching a row's signs drives its real or imaginary part as far up or down as it can go.
    matched = np.concatenate([beamkernels.matrix().conj() * turn for turn in (1, -1, 1j, -1j)])
    return {
        "real_zero": np.zeros((1, 32)),
        "real_impulse": np.eye(32),
        "real_extreme": np.unique(extreme(matched.real[matched.real.any(axis=1)]), axis=0),
        "real_random": random[0],
        "complex_impulse": 1j * np.eye(32),
        "complex_extreme": extreme(matched.real) + 1j * extreme(matched.imag),
        "complex_random": random[1] + 1j * random[2],
    }


def write_vectors(path: Path, bits: int) -> None:
    """Write one vector a row: its kind, the input's parts, and those of the fast algorithm's unscaled output."""
    kinds = inputs(bits)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(
            ["kind", *(f"{part}_{n}" for part in ("in_re", "in_im", "out_re", "out_im") for n in range(32))]
        )
        for kind, vectors in kinds.items():
            real, imaginary = vectors.real.astype(np.int64), vectors.imag.astype(np.int64)
            outputs = beamkernels.adft32(real) + 1j * beamkernels.adft32(imaginary)
            rows = np.hstack([real, imaginary, outputs.real, outputs.imag]).astype(np.int64)
            writer.writerows([kind, *row] for row in rows.tolist())
