"""Which way round a table lies."""

from itertools import zip_longest

import numpy as np

from beamscope.array_files.cells import Row, column
from beamscope.array_files.headings import ANGLES, AXES, Heading, find_header, read_heading
from beamscope.array_files.notes import is_remark, not_understood
from beamscope.array_files.numbers import counts_rows, decimal_mark, is_number, read_number
from beamscope.base.errors import InputError

ADD_HEADER = "add a header such as mic,x_mm,y_mm,z_mm"


def orientation_warnings(matrix: np.ndarray) -> list[str]:
    """Warn of a small, bare matrix, read by rows, whose microphones may as well be its columns."""
    if matrix.shape not in ((2, 3), (3, 3)) or len(np.unique(matrix.T, axis=0)) < 3:
        return []
    spans = np.ptp(matrix, axis=0)
    if len(matrix) == 2 and not matrix[:, 0].any() and spans[1:].all():  # likelier three, with one at the origin
        raise InputError(f"a 2 × 3 matrix may hold two microphones or three; {ADD_HEADER}")
    is_plain = np.count_nonzero(spans) == 1 if len(matrix) == 2 else np.ptp(matrix[2]) or not spans.all()
    return [] if is_plain else [f"the rows are taken for microphones, though the columns could be; {ADD_HEADER}"]


def without_column_numbers(rows: list[Row]) -> list[Row]:
    """Drop the header 0,1,2 that pandas writes over columns with no names."""
    numeric = [row for row in rows if any(map(is_number, row.cells)) and not is_remark(row)]
    names = list(filter(None, numeric[0].cells)) if len(numeric) > 2 else []
    counts = [[str(first + step) for step in range(len(names))] for first in (0, 1)]
    if len(names) < 2 or names not in counts[: len(names) - 1]:
        return rows
    below = [cell for row in numeric[1:] for cell in row.cells if is_number(cell)]
    has_index = all(sum(map(bool, row.cells)) > len(names) for row in numeric[1:])
    is_wide = len(names) > 3 and (len(numeric) == 4 or names[0] == "1")
    if has_index or is_wide or all(map(decimal_mark, below)):
        return [row for row in rows if row is not numeric[0]]
    if len(names) == 2 and 0.5 <= max(abs(read_number(cell)) for cell in below) <= 5:  # (0, 1) is in scale with them
        return rows
    raise InputError(f"line {numeric[0].line} may number the columns or be a microphone; {ADD_HEADER}")


def upright(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Turn a table that has one microphone a column: its rows are labelled x and y, or there are few, and long.

    Return the rows, and the notes that were not turned with them.
    """
    numeric = [row for row in rows if sum(map(is_number, row.cells)) > 1 and not is_remark(row)]
    roles = {read_heading(row.cells[0]).role for row in numeric}
    labelled = ("x" in roles or {"y", "z"} <= roles or ("radius" in roles and roles & set(ANGLES))) and len(numeric) < 9
    wide = 1 <= len(numeric) <= 3 and all(len(row.cells) > 3 and all(map(is_number, row.cells)) for row in numeric)
    if wide and len(numeric) > 1 and len(numeric[0].cells) == 4:  # unless they are a number, x, y and z
        wide = len({cell for cell in column(numeric, 0) if cell.replace("/", "").isdigit()}) < len(numeric)
    if not labelled and not (wide and find_header(rows) is None):
        return rows, []
    if wide and len(numeric) > 1 and counts_rows(column(numeric, 0)):
        raise InputError(f"the first column may number microphones, or axes; {ADD_HEADER}")
    notes = [row for row in rows if row not in numeric]
    if faulty := [row for row in notes if read_heading(row.cells[0]) in map(Heading, AXES)]:
        raise not_understood(faulty[0])
    columns = zip_longest(*(row.cells for row in numeric), fillvalue="")
    return [Row(numeric[0].line, list(cells)) for cells in columns if any(cells)], notes
