"""Data association: pairing two lists so that the total cost is least."""

import numpy as np
from numpy.typing import ArrayLike


def assign(costs: ArrayLike) -> dict[int, int]:
    """Return each paired row's column. An infinite cost forbids a pair; as many pairs as possible are made."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    costs = np.asarray(costs, float)
    if not costs.size:
        return {}
    allowed = np.isfinite(costs)
    forbidden = 2 * np.abs(costs[allowed]).sum() + 1  # dearer than any choice among the others
    rows, columns = linear_sum_assignment(np.where(allowed, costs, forbidden))
    return {row: column for row, column in zip(rows.tolist(), columns.tolist(), strict=True) if allowed[row, column]}
