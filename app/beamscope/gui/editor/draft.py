"""An array while it is being typed, which may not be valid yet. Every edit gives a new draft, so undo is a list."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from beamscope.array_files.array_file import HINTS
from beamscope.array_files.description import MAX_MICROPHONES
from beamscope.array_files.foreign import acoular_calibration
from beamscope.array_files.numbers import METRES_PER_UNIT, is_number, read_number, unit_in
from beamscope.base.documents import blaming, read_text
from beamscope.base.errors import InputError
from beamscope.geometry.array import MAX_CHANNELS, Array

CHANNEL, X, Y, Z, GAIN, DELAY, INVERT, PHASE = COLUMNS = range(8)
POSITION = slice(X, Z + 1)
Cell = tuple[int, int]  # row, column


def _blank(rows: int) -> np.ndarray:
    return np.full((rows, len(COLUMNS)), np.nan)


@dataclass(frozen=True, eq=False)
class Draft:
    """`cells` has a row for each microphone, in metres, dB, seconds and degrees. NaN is empty; 1 is an inversion."""

    cells: np.ndarray = field(default_factory=lambda: _blank(4))
    name: str = ""
    speed_of_sound: float = 343.0
    notes: str = ""
    loaded_name: str = ""  # the name that came with the positions, as opposed to one that was typed
    facing: str | None = None
    full_scale_db_spl: float | None = None
    hints: dict[str, Any] = field(default_factory=dict)  # of its device and its view: not edited, but kept
    wave: str = "sound"
    carrier_hz: float | None = None

    @property
    def width(self) -> int:
        """How many columns are in use: only I/Q has phases."""
        return PHASE + bool(self.wave == "radio" or self.carrier_hz or not np.isnan(self.cells[:, PHASE]).all())

    @classmethod
    def of(cls, array: Array) -> "Draft":
        cells = _blank(len(array))
        cells[:, POSITION] = array.positions
        given = {CHANNEL: array.channels, GAIN: array.gains_db, DELAY: array.delays_s, PHASE: array.phases_deg}
        for column, values in given.items():
            cells[:, column] = values or np.nan
        cells[np.array(array.invert, int) - 1, INVERT] = 1
        return cls(
            cells,
            array.name,
            array.speed_of_sound if array.wave == "sound" else cls.speed_of_sound,
            array.notes,
            array.name,
            array.facing,
            array.full_scale_db_spl,
            {name: getattr(array, name) for name in HINTS},
            array.wave,
            array.carrier_hz,
        )

    def array(self) -> Array:
        """Return the array, or raise InputError. Empty rows at the end do not count; other empty cells are zero."""
        filled = np.flatnonzero(~np.isnan(self.cells).all(axis=1))
        if not len(filled):
            raise InputError("no microphones yet: type or paste their positions, generate a shape, or load an array")
        cells = self.cells[: filled[-1] + 1]
        if len(unplaced := np.flatnonzero(np.isnan(cells[:, POSITION]).all(axis=1))):
            raise InputError(f"microphone {unplaced[0] + 1} has no position")
        given, values = ~np.isnan(cells).all(axis=0), np.nan_to_num(cells)
        return Array(
            values[:, POSITION],
            self.channels()[: len(cells)] if given[CHANNEL] else None,
            self.name,
            self.speed_of_sound,
            values[:, GAIN] if given[GAIN] else None,
            values[:, DELAY] if given[DELAY] else None,
            self.notes,
            np.flatnonzero(values[:, INVERT]) + 1,
            self.full_scale_db_spl,
            self.facing,
            wave=self.wave,
            phases_deg=values[:, PHASE] if given[PHASE] else None,
            carrier_hz=self.carrier_hz,
            **self.hints,
        )

    def channels(self) -> np.ndarray:
        """Return each row's channel: its own number, unless another is given."""
        typed = self.cells[:, CHANNEL]
        return np.where(np.isnan(typed), np.arange(len(typed)) + 1, typed)

    def with_microphones(self, array: Array) -> "Draft":
        """Take another layout. A typed name stays; so do wiring and calibration, if they fit and it brings none."""
        cells = Draft.of(array).cells
        if len(cells) == len(self.cells):
            cells = np.where(np.isnan(cells), self.cells, cells)
        name = array.name if self.name == self.loaded_name else self.name
        return replace(self, cells=cells, name=name, notes="", loaded_name=array.name, hints={})

    def moved(self, move: Callable[[Array], Array]) -> "Draft":
        array = move(self.array())
        return replace(self, cells=Draft.of(array).cells, facing=array.facing)

    def calibrated(self, path: Path) -> "Draft":
        """Take the gains from Acoular's calibration file. A negative factor inverts its microphone."""
        array = self.array()
        with blaming(path):
            read = acoular_calibration(read_text(path), len(array), array.channels, array.invert)
            return self.moved(partial(replace, **read))

    def with_rows(self, count: int = 1) -> "Draft":
        """Add empty rows. With a channel map, they get the next free channels."""
        if len(self.cells) + count > MAX_MICROPHONES:
            raise InputError(f"an array can have at most {MAX_MICROPHONES} microphones")
        rows = _blank(count)
        if not np.isnan(self.cells[:, CHANNEL]).all():
            rows[:, CHANNEL] = self.channels().max() + 1 + np.arange(count)
        return replace(self, cells=np.vstack([self.cells, rows]))

    def without_rows(self, rows: Collection[int]) -> "Draft":
        """Remove microphones. The others stay on their channels."""
        cells, kept = self.cells.copy(), [row for row in range(len(self.cells)) if row not in rows]
        if kept != list(range(len(kept))):
            in_use = ~np.isnan(cells).all(axis=1)
            cells[in_use, CHANNEL] = self.channels()[in_use]
        return replace(self, cells=cells[kept])

    def cleared(self, places: Iterable[Cell]) -> "Draft":
        cells = self.cells.copy()
        for place in places:
            cells[place] = np.nan
        return replace(self, cells=cells)

    def filled(self, corner: Cell, texts: Sequence[Sequence[str]], unit: str) -> "Draft":
        """Type a block of texts from `corner` on, adding rows as needed. Lengths are in `unit` unless they say."""
        top, left = corner
        if left + max(map(len, texts)) > self.width:
            raise InputError("the pasted cells reach past the last column")
        cells = self.with_rows(max(top + len(texts) - len(self.cells), 0)).cells
        neighbours = [text for line in texts for text in line if is_number(text)]
        for row, line in enumerate(texts, top):
            for column, text in enumerate(line, left):
                with blaming(f"row {row + 1}"):
                    cells[row, column] = _read(text, column, unit, neighbours)
        return replace(self, cells=cells)


def shown_per_stored(column: int, unit: str) -> float:
    """Return the factor from a cell's stored value to the one in the table."""
    return 1 / METRES_PER_UNIT[unit] if column in (X, Y, Z) else 1e6 if column == DELAY else 1


def as_block(text: str) -> list[list[str]]:
    """Cut text into rows of cells, as a spreadsheet copies them."""
    return [[_plain(cell) for cell in line.split("\t")] for line in text.rstrip("\r\n").splitlines()]


def _plain(text: str) -> str:
    return re.sub("[−–]", "-", text).strip()


def _read(typed: str, column: int, unit: str, neighbours: list[str]) -> float:
    if not (text := _plain(typed)):
        return np.nan
    if not is_number(text) or (unit_in(text) and (column not in (X, Y, Z) or unit_in(text) not in METRES_PER_UNIT)):
        raise InputError(f"{typed!r:.40} is not a number")
    unit = unit_in(text) or unit
    value = read_number(text, neighbours, unit)
    if not abs(value) < 1e12:
        raise InputError(f"{typed!r:.40} is too large")
    if column == CHANNEL and not (value.is_integer() and 1 <= value <= MAX_CHANNELS):
        raise InputError(f"channels are whole numbers from 1 to {MAX_CHANNELS}, not {typed!r:.40}")
    if column == INVERT:
        if value not in (0, 1):
            raise InputError(f"Invert is 1 for an inverted microphone, or else 0, not {typed!r:.40}")
        return value or np.nan
    return round(value / shown_per_stored(column, unit), 12)
