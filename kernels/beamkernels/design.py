"""The paper's design procedure: scale the DFT matrix, round it, normalise it, and keep the nearest result."""

from typing import NamedTuple

import numpy as np

from beamkernels.factorisation import SIZE


class Design(NamedTuple):
    """The best matrix, and the range of searched expansion factors that give it."""

    matrix: np.ndarray
    lowest_expansion: float
    highest_expansion: float
    distance: float


def dft_matrix() -> np.ndarray:
    """Return the exact 32-point DFT matrix, unscaled."""
    return np.exp(-2j * np.pi * (np.outer(np.arange(SIZE), np.arange(SIZE)) % SIZE) / SIZE)


def round_weights(weights: np.ndarray) -> np.ndarray:
    """Round real and imaginary parts to whole numbers."""
    return np.round(weights) + 0.0  # adding zero clears negative zeros


def rounded_dft(expansion: float) -> np.ndarray:
    """Return the candidate for one expansion factor."""
    return round_weights(expansion * dft_matrix())


def normalised(matrix: np.ndarray) -> np.ndarray:
    """Return S·matrix, whose rows have unit energy. A row of zeros stays so."""
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    return matrix / np.where(norms > 0, norms, 1)


def distance(matrix: np.ndarray) -> float:
    """Return the Frobenius distance from S·matrix to the unitary DFT matrix."""
    return float(np.linalg.norm(normalised(matrix) - normalised(dft_matrix())))


def search() -> Design:
    """Try, in steps of 0.01, every expansion factor that leaves only 0 and ±1 as parts."""
    expansions = np.arange(51, 150) / 100
    distances = np.array([distance(rounded_dft(expansion)) for expansion in expansions])
    best = expansions[distances == distances.min()]
    return Design(rounded_dft(best[0]), float(best[0]), float(best[-1]), float(distances.min()))
