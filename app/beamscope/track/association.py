"""Data association: pairing two lists so that the total cost is least."""

import math
from collections.abc import Sequence

import numpy as np


def assign(costs: Sequence[Sequence[float]] | np.ndarray) -> dict[int, int]:
    """Return each paired row's column. An infinite cost forbids a pair; as many pairs as possible are made."""
    rows = np.asarray(costs, float).tolist()
    favourites = {n: row.index(least) for n, row in enumerate(rows) if (least := min(row, default=math.inf)) < math.inf}
    if len(set(favourites.values())) == len(favourites):  # the usual case
        return favourites

    from scipy.optimize import linear_sum_assignment  # slow to import

    allowed = np.isfinite(rows)
    forbidden = 2 * np.abs(np.array(rows)[allowed]).sum() + 1  # dearer than any choice among the others
    pairs = np.transpose(linear_sum_assignment(np.where(allowed, rows, forbidden))).tolist()
    return {row: column for row, column in pairs if allowed[row, column]}
