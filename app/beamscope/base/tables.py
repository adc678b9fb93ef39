"""Tables: CSV that spreadsheets read as it was meant, and aligned text."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import ArrayLike

from beamscope.base.outputs import replacing

Table = Mapping[str, ArrayLike]  # columns of equal size, by heading; each is flattened
RowWriter = Callable[[Iterable[object]], object]


def row_writer(file: TextIO, headings: Iterable[str]) -> RowWriter:
    """Write the headings, and return a function that writes one row."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_cell, headings))
    return lambda row: writer.writerow(map(_cell, row))


@contextmanager
def writing_csv(path: str | Path, headings: Iterable[str]) -> Iterator[RowWriter]:
    """The file appears once it is complete."""
    with replacing(Path(path)) as draft, draft.open("w", newline="", encoding="utf-8", errors="replace") as file:
        yield row_writer(file, headings)


def save_csv(path: str | Path, table: Table) -> None:
    with writing_csv(path, table) as write:
        for row in zip(*(np.ravel(column).tolist() for column in table.values()), strict=True):
            write(row)


def aligned(rows: Iterable[Sequence[object]], left: int = 1, indent: int = 2, gap: int = 3, least: int = 0) -> str:
    """Set cells in columns: the first `left` flush left, and the others flush right and at `least` so wide."""
    cells = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    specs = [f"<{width}" if n < left else f">{max(width, least)}" for n, width in enumerate(widths)]
    return "\n".join((" " * indent + (" " * gap).join(map(format, row, specs))).rstrip() for row in cells)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.9g}" if math.isfinite(value) else ""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # a spreadsheet would run it as a formula
    return value
