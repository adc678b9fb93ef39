"""The page that `analyze --report` writes."""

import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from beamscope.base.messages import printable
from beamscope.geometry.plane import Plane
from beamscope.io.results.drawing import Look, draw_spectra
from beamscope.io.results.levels import band_table, level_unit, measuring_side
from beamscope.io.results.listing import Tracks, array_text, source_rows
from beamscope.pipeline.results import Result
from beamscope.plan.settings import Settings

_A4_INCHES = (8.27, 11.69)
_MARGIN_INCHES = 0.6
_ROW_INCHES = 0.185
_MAP_INCHES = 3.7
_POINTS = 8.5
_LINE_LETTERS = 84  # that fit beside a fact's name
_TABLE_LETTERS = 100
_GAP_LETTERS = 2
_BANDS_A_ROW = 16
_DEPTH_DB = 40  # below a source's loudest band, what is left is the fit's error
_GREY, _RED = "#555555", "#B3261E"


@dataclass(frozen=True)
class Origin:
    """What a result does not know of itself."""

    name: str  # of the recording or the device
    stretch_s: tuple[float, float] | None = None  # that was averaged; None for the moment of the result
    simulated: bool = False
    calibration: str = ""  # where the full scale came from
    background: str = ""  # the name of what was subtracted
    settings: Settings = field(default_factory=Settings)
    tracks: Tracks | None = None


class _Block(NamedTuple):
    """A strip across the page."""

    inches: float
    draw: Callable[[Any], object]  # takes its subfigure


def draw_sheet(figure: Any, result: Result, origin: Origin, look: Look) -> None:
    """The page is A4, and longer only if very many sources or warnings need it."""
    blocks = [
        _Block(0.45, partial(_draw_title, simulated=origin.simulated or bool(result.simulated))),
        _facts(_facts_of(result, origin)),
        _Block(_MAP_INCHES, lambda strip: draw_spectra(strip, result, look)),
        *_sources(result, origin, look),
        *_bands(result),
        *([_heading("Warnings"), _facts([("•", each) for each in result.warnings], 0.02)] if result.warnings else []),
    ]
    width, used = _A4_INCHES[0], sum(block.inches for block in blocks) + 2 * _MARGIN_INCHES
    height = max(_A4_INCHES[1], used)
    figure.set(size_inches=(width, height), layout_engine="constrained")
    heights = [_MARGIN_INCHES, *(block.inches for block in blocks), _MARGIN_INCHES + height - used]
    widths = [_MARGIN_INCHES, width - 2 * _MARGIN_INCHES, _MARGIN_INCHES]
    figure.get_layout_engine().set(hspace=0, wspace=0)
    cells = figure.add_gridspec(len(heights), 3, height_ratios=heights, width_ratios=widths)
    for row, block in enumerate(blocks, 1):
        block.draw(figure.add_subfigure(cells[row, 1], facecolor="none"))


def _facts_of(result: Result, origin: Origin) -> list[tuple[str, str]]:
    array, grid, full_scale_db = result.array, result.grid, result.full_scale_db_spl
    start_s, end_s = origin.stretch_s or (None, result.time_s)
    calibration = f"full scale is {full_scale_db or 0:g} dB SPL{origin.calibration and ', from '}{origin.calibration}"
    facts = {
        "Input": origin.name,
        "Array": array_text(array) if array else "",
        "Stretch": f"the moment at {end_s:.2f} s" if start_s is None else f"{start_s:.2f} to {end_s:.2f} s",
        "Band": "{:g} to {:g} Hz".format(*np.round(result.band_hz, 1)),
        "Plane": f"{grid.distance_m:g} m in front of the array, seen from behind it" if isinstance(grid, Plane) else "",
        "Calibration": "none: levels are in dB re full scale" if full_scale_db is None else calibration,
        "Background": origin.background and f"{origin.background} was subtracted",
        "Left out": _left_out(origin.settings),
        "Focus": f"{origin.settings.focus_m:g} m" if origin.settings.focus_m else "",
        "Method": f"{result.estimator}, {result.path} path, {'compensated' if result.compensated else 'raw'}",
    }
    return [(name, text) for name, text in facts.items() if text]


def _left_out(settings: Settings) -> str:
    """A reader must know of whatever could hide a source."""
    parts = [f"sound from {start_deg:g}° to {end_deg:g}°" for start_deg, end_deg in settings.ignored_sectors_deg]
    parts += [f"any source after the first {settings.source_count}"] if settings.source_count else []
    return "; ".join(parts + [f"microphone {number}" for number in settings.left_out])


def _sources(result: Result, origin: Origin, look: Look) -> list[_Block]:
    rows = source_rows(result, origin.tracks, from_behind=look.is_in_degrees_from_behind(result))
    if len(rows) == 1:
        return [_heading("Sources", "None was found.")]
    note = "Each one's own level at the array's centre, without the others' sound."
    return [_heading("Sources", note), _table(rows)]


def _bands(result: Result) -> list[_Block]:
    (name, side), unit = measuring_side(result), level_unit(result)
    table = band_table(result, side.sources)
    if not table.levels_db.size:
        return []
    labels = [
        band.label.replace(" kHz", "k").removesuffix(" Hz") + "*" * (not whole)
        for band, whole in zip(table.bands, table.whole, strict=True)
    ]
    shown = table.levels_db > table.levels_db.max(axis=1, keepdims=True) - _DEPTH_DB
    cells = np.where(shown, np.char.mod("%.1f", table.levels_db + unit.offset_db), "·")
    notes = [f"In {unit.name}, from the {name} side."]
    notes += [f"A dot: over {_DEPTH_DB} dB below the source's loudest."] * (not shown.all())
    blocks = [_heading("Third octaves", " ".join(notes + ["* Partly analysed."] * (not all(table.whole))))]
    for first in range(0, len(labels), _BANDS_A_ROW):
        some = slice(first, first + _BANDS_A_ROW)
        rows = [[str(number), *levels[some]] for number, levels in enumerate(cells, 1)]
        blocks.append(_table([["Hz", *labels[some]], *rows]))
    return blocks


def _draw_title(strip: Any, simulated: bool) -> None:
    _write(strip, 0, 0.6, "Beamscope measurement", size=16, weight="bold")
    if simulated:
        _write(strip, 1, 0.6, "Simulated data", size=12, weight="bold", color=_RED, ha="right")


def _heading(text: str, note: str = "") -> _Block:
    def draw(strip: Any) -> None:
        _write(strip, 0, 0.3, text, size=11, weight="bold")
        _write(strip, 1, 0.3, note, size=_POINTS - 1, color=_GREY, ha="right")

    return _Block(0.42, draw)


def _facts(facts: list[tuple[str, str]], indent: float = 0.13) -> _Block:
    rows = [
        (name if index == 0 else "", line)
        for name, text in facts
        for index, line in enumerate(textwrap.wrap(printable(text), _LINE_LETTERS))
    ]

    def draw(strip: Any) -> None:
        for y, (name, line) in zip(_row_places(len(rows)), rows, strict=True):
            _write(strip, 0, y, name, color=_GREY)
            _write(strip, indent, y, line)

    return _Block((len(rows) + 0.5) * _ROW_INCHES, draw)


def _table(rows: list[list[str]]) -> _Block:
    """The first column is set to the left and the others to the right. The type shrinks until they fit."""
    ends = np.cumsum([max(map(len, column)) + _GAP_LETTERS for column in zip(*rows, strict=True)]) - _GAP_LETTERS
    letters = max(ends[-1], _TABLE_LETTERS)

    def draw(strip: Any) -> None:
        for index, (y, (name, *cells)) in enumerate(zip(_row_places(len(rows)), rows, strict=True)):
            style = {"size": _POINTS * _TABLE_LETTERS / letters, "color": "black" if index else _GREY}
            _write(strip, 0, y, name, **style)
            for end, cell in zip(ends[1:], cells, strict=True):
                _write(strip, end / letters, y, re.sub(r"^-(?=\d)", "−", printable(cell)), ha="right", **style)

    return _Block((len(rows) + 0.5) * _ROW_INCHES, draw)


def _row_places(count: int) -> np.ndarray:
    return 1 - (np.arange(count) + 0.6) / (count + 0.5)


def _write(strip: Any, x: float, y: float, text: str, **style: Any) -> None:
    strip.text(x, y, text, parse_math=False, **{"size": _POINTS, "va": "center_baseline"} | style)
