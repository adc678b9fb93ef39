"""Pairing a table's rows with its columns so that the total cost is least, by shortest augmenting paths."""

import math

import numpy as np

from beamkernels.vector.jit import part

# For each column: its row, or −1; and for the row that is being added, the cheapest path's cost and its last column.
COLUMN = np.dtype([("row", "i8"), ("cost", "f8"), ("before", "i8")])
_ROUNDING = 1e-9


@part
def pair(costs: np.ndarray, rows: int, columns: np.ndarray) -> None:
    """Give each of the first `rows` one of the `columns`. Each needs one of finite cost that no other can take."""
    for column in range(len(columns)):
        columns[column].row = -1
    for row in range(rows):
        for column in range(len(columns)):
            columns[column].cost, columns[column].before = costs[row, column], -1
        for _ in range(row):  # a path displaces each earlier row at most once
            _displace(costs, columns)
        end, least = -1, math.inf
        for column in range(len(columns)):
            if columns[column].row < 0 and columns[column].cost < least:
                end, least = column, columns[column].cost
        while end >= 0:
            before = columns[end].before
            columns[end].row, end = columns[before].row if before >= 0 else row, before


@part
def _displace(costs: np.ndarray, columns: np.ndarray) -> None:
    """A step of Bellman and Ford: a path that reaches a taken column goes on where that column's row could move."""
    for taken in range(len(columns)):
        row = columns[taken].row
        if row >= 0 and columns[taken].cost < math.inf:
            for column in range(len(columns)):
                cost = columns[taken].cost - costs[row, taken] + costs[row, column]
                if cost < columns[column].cost - _ROUNDING:
                    columns[column].cost, columns[column].before = cost, taken
