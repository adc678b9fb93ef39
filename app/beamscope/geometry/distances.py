"""How far points lie from each other."""

import numpy as np


def pair_distances(points: np.ndarray) -> np.ndarray:
    """Return the distance between every two rows, as a square matrix in their unit."""
    return np.linalg.norm(points[:, None] - points, axis=-1)
