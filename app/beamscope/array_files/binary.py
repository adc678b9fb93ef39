"""Positions in files that are not text: NumPy, MATLAB and Excel. Each library is imported when its kind is met."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from beamscope.array_files.cells import Row, plain, without_empty
from beamscope.array_files.description import MAX_MICROPHONES, Description, check_count
from beamscope.array_files.entries import Tree
from beamscope.array_files.headings import find_header
from beamscope.array_files.numbers import is_number, unambiguous, unit_named
from beamscope.array_files.orientation import orientation_warnings
from beamscope.array_files.table import from_rows
from beamscope.array_files.trees import from_tree
from beamscope.base.errors import InputError
from beamscope.base.npy import read_npy_header

MAX_WORKBOOK_BYTES = 16 << 20  # of its sheets, unpacked

_MOST_VALUES = 4 * MAX_MICROPHONES  # a larger variable holds something else, such as the sound


def from_npy(path: Path) -> Description:
    """Read positions in metres, one microphone a row; or a column, as Acoular and pyroomacoustics keep them."""
    shape = read_npy_header(path).shape
    if not 1 <= len(shape) <= 2:
        raise InputError(f"positions need one row of x, y, z for each microphone, not the shape {shape}")
    check_count(max(shape))
    with _parsing("NumPy"):
        positions = np.load(path).astype(float)
    by_column = positions.ndim == 2 and (len(positions) == 1 or len(positions) <= 3 < positions.shape[1])
    return {"positions": positions.T if by_column else positions, "warnings": orientation_warnings(positions)}


def from_mat(path: Path) -> Description:
    """Read the variable that holds the positions, from a MATLAB file of any version."""
    import h5py
    from scipy.io import loadmat, whosmat

    with _parsing("MATLAB"):
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                return from_tree(_hdf5_tree(file))
        small = [name for name, shape, _ in whosmat(path) if np.prod(shape) <= _MOST_VALUES]
        variables = loadmat(path, variable_names=small, simplify_cells=True)
    return from_tree({name: _tree(variables[name]) for name in small if name in variables and name[:2] != "__"})


def from_xlsx(path: Path) -> Description:
    """Read the one sheet that has a header of axes, or else the one that has numbers."""
    from openpyxl import load_workbook

    with _parsing("Excel"), path.open("rb") as file:
        sizes = [part.file_size for part in zipfile.ZipFile(file).infolist() if part.filename.endswith(".xml")]
        if sum(sizes) > MAX_WORKBOOK_BYTES:
            raise InputError("the workbook is too large; copy the positions to a new one")
        with (
            closing(load_workbook(file, read_only=True, data_only=True)) as values,
            closing(load_workbook(file, read_only=True)) as formulas,
        ):
            sheets = {sheet.title: _sheet_rows(sheet, formulas[sheet.title]) for sheet in values.worksheets}
    sheets = {name: rows for name, rows in sheets.items() if any(is_number(cell) for row in rows for cell in row.cells)}
    sheets = {name: rows for name, rows in sheets.items() if find_header(rows) is not None} or sheets
    if len(sheets) > 1:
        raise InputError(f"the sheets {' and '.join(map(repr, sheets))} could each hold the positions; keep one")
    name, rows = next(iter(sheets.items()), ("", []))
    return from_rows(rows, comments=name)


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and objects that are of no use here
            yield
    except InputError:
        raise
    except Exception as error:  # these libraries raise almost anything on a damaged file
        raise InputError(f"this cannot be read as a file of {kind}'s ({error!s:.80}); save it as CSV") from None


def _tree(value: Any) -> Tree:
    if isinstance(value, dict):
        return {name: _tree(part) for name, part in value.items()}
    if isinstance(value, list) or np.ndim(value):
        return [_tree(part) for part in value] if len(value) <= _MOST_VALUES else ""
    return unambiguous(value)


def _hdf5_tree(node: Any) -> Tree:
    if hasattr(node, "items"):
        return {name: _hdf5_tree(part) for name, part in node.items() if not name.startswith("#")}
    if node.size > _MOST_VALUES or node.dtype.kind not in "iuf":
        return ""
    values = np.squeeze(node[()]).T  # MATLAB stores by columns
    return "".join(map(chr, values.ravel())) if node.attrs.get("MATLAB_class") == b"char" else _tree(values)


def _sheet_rows(values: Any, formulas: Any) -> list[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some writers state them wrongly
    rows = (list(map(_cell_text, *pair)) for pair in zip(values.iter_rows(), formulas.values, strict=True))
    return without_empty([Row(line, cells) for line, cells in enumerate(rows, 1)])


def _cell_text(cell: Any, formula: object) -> str:
    if cell.value is None:
        is_unsaved = formula is not None and cell.data_type == "n"
        return "#UNCALCULATED!" if is_unsaved else ""
    if not isinstance(cell.value, int | float):
        return " ".join(plain(str(cell.value)).split())
    shown = re.findall(r'[a-z°]+|(?<=\\)"', re.sub(r"\\(?!\")", "", cell.number_format))  # a format such as 0.0 "mm"
    return unambiguous(cell.value) + next(filter(unit_named, shown), "")
