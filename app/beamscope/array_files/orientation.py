"""Which way round a table lies."""

from itertools import zip_longest

import numpy as np

from beamscope.array_files.cells import Row, column
from beamscope.array_files.headings import ANGLES, AXES, Heading, find_header, read_heading
from beamscope.array_files.notes import is_label, is_note, is_remark, not_understood
from beamscope.array_files.numbers import decimal_mark, is_number, read_number, unit_in
from beamscope.base.errors import InputError

ADD_HEADER = "add a header such as mic,x_mm,y_mm,z_mm"


def check_orientation(matrix: np.ndarray) -> None:
    """Refuse a small, bare matrix whose microphones may as well be its columns."""
    if matrix.shape not in ((2, 3), (3, 3)) or len(np.unique(matrix.T, axis=0)) < 3:
        return
    spans = np.ptp(matrix, axis=0)
    if len(matrix) == 2 and not (np.count_nonzero(spans) == 1 and np.abs(matrix).max() > 2 * spans.max()):
        raise InputError(f"a 2 × 3 matrix may hold two microphones or three; {ADD_HEADER}")
    if len(matrix) == 3 and not np.ptp(matrix[2]) and spans.all():
        raise InputError(f"this 3 × 3 matrix may hold microphones as rows or as columns; {ADD_HEADER}")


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


def upright(rows: list[Row]) -> list[Row]:
    """Turn a table that has one microphone a column: its rows are labelled x and y, or there are few, and long."""
    numeric = [row for row in rows if sum(map(is_number, row.cells)) > 1 and not is_remark(row)]
    roles = {read_heading(row.cells[0]).role for row in numeric}
    labelled = ("x" in roles or {"y", "z"} <= roles or ("radius" in roles and roles & set(ANGLES))) and len(numeric) < 9
    wide = 1 <= len(numeric) <= 3 and all(len(row.cells) > 3 and all(map(is_number, row.cells)) for row in numeric)
    if wide and len(numeric) > 1 and len(numeric[0].cells) == 4:  # unless they are a number, x, y and z
        wide = len({cell for cell in column(numeric, 0) if cell.isdigit()}) < len(numeric)
    if not labelled and not (wide and find_header(rows) is None):
        return rows
    if wide and len(numeric) > 1 and counts_rows(column(numeric, 0)):
        raise InputError(f"the first column may number microphones, or axes; {ADD_HEADER}")
    notes = [row for row in rows if row not in numeric]
    for row in notes:
        is_names = all(is_label(cell) and not is_number(cell) for cell in row.cells)
        is_axis = read_heading(row.cells[0]) in [Heading(axis) for axis in AXES]
        if is_axis or not (is_remark(row) or is_names or is_note(" ".join(row.cells))):
            raise not_understood(row)
    columns = zip_longest(*(row.cells for row in numeric), fillvalue="")
    turned = [Row(numeric[0].line, list(cells)) for cells in columns if any(cells)]
    return [Row(row.line, ["# " + " ".join(row.cells)]) for row in notes] + turned


def counts_rows(cells: list[str]) -> bool:
    """Say whether a column numbers its rows, from 0 or 1, in any order."""
    if not all(map(is_number, cells)) or any(map(unit_in, cells)):
        return False
    numbers = sorted(read_number(cell) for cell in cells)
    return numbers[0] in (0, 1) and numbers == [numbers[0] + step for step in range(len(cells))]
