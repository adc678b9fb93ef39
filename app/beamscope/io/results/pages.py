"""Setting blocks of text, tables and pictures on A4 pages, with matplotlib."""

import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from beamscope.base.messages import printable

GREY, RED = "#555555", "#B3261E"

_A4_INCHES = (8.27, 11.69)
_MARGIN_INCHES = 0.65
_ROOM_INCHES = _A4_INCHES[1] - 2 * _MARGIN_INCHES
_ROW_INCHES = 0.185
_POINTS = 8.5
_LINE_LETTERS = 104  # that fit across the page
_TITLE_LETTERS = 44
_TABLE_LETTERS = 100
_GAP_LETTERS = 2
_MOST_ROWS = 20  # in one block, so that a long table can go on over the page


class Block(NamedTuple):
    """A strip across the page."""

    inches: float
    draw: Callable[[Any], object]  # takes its subfigure
    spare_inches: float = 0.0  # by which it may grow to fill its page
    leads: bool = False  # it stays with the next


Page = list[Block]


def paginated(blocks: Iterable[Block]) -> list[Page]:
    pages: list[Page] = [[]]
    together: Page = []
    for block in blocks:
        together.append(block)
        if not block.leads:
            if pages[-1] and _inches(pages[-1] + together) > _ROOM_INCHES:
                pages.append([])
            pages[-1] += together
            together = []
    return list(map(_filled, pages))


def draw_page(figure: Any, page: Page, footer: str = "", number: str = "") -> None:
    """The page is A4, or longer if its blocks are: a picture file takes all of a report's on one."""
    width, rest = _A4_INCHES[0], max(_ROOM_INCHES - _inches(page), 0)
    heights = [_MARGIN_INCHES, *(block.inches for block in page), _MARGIN_INCHES + rest]
    figure.set(size_inches=(width, sum(heights)), layout_engine="constrained")
    figure.get_layout_engine().set(hspace=0, wspace=0)
    widths = [_MARGIN_INCHES, width - 2 * _MARGIN_INCHES, _MARGIN_INCHES]
    cells = figure.add_gridspec(len(heights), 3, height_ratios=heights, width_ratios=widths)
    for row, block in enumerate(page, 1):
        block.draw(figure.add_subfigure(cells[row, 1], facecolor="none"))
    left, y = _MARGIN_INCHES / width, 0.6 * _MARGIN_INCHES / sum(heights)
    _write(figure, left, y, textwrap.shorten(footer, _LINE_LETTERS), size=_POINTS - 1, color=GREY)
    _write(figure, 1 - left, y, number, size=_POINTS - 1, color=GREY, ha="right")


def title(text: str, byline: str, stamp: str) -> list[Block]:
    """The stamp stands in red beside the byline."""

    def draw_byline(strip: Any) -> None:
        _write(strip, 0, 0.65, textwrap.shorten(byline, _LINE_LETTERS * 2 // 3), size=10, color=GREY)
        _write(strip, 1, 0.65, stamp, size=11, weight="bold", color=RED, ha="right")

    style: dict[str, Any] = {"x": 0, "y": 0.5, "size": 16, "weight": "bold"}
    lines = [Block(0.32, partial(_write, text=line, **style)) for line in textwrap.wrap(text, _TITLE_LETTERS)]
    return [*lines, Block(0.36, draw_byline)]


def heading(text: str, note: str = "") -> Block:
    def draw(strip: Any) -> None:
        _write(strip, 0, 0.32, text, size=11, weight="bold")
        _write(strip, 1, 0.32, note, size=_POINTS - 1, color=GREY, ha="right")

    return Block(0.42, draw, leads=True)


def facts(named: Iterable[tuple[str, str]], indent: float = 0.13) -> list[Block]:
    """Set each text beside its name. An empty text is left out, and a text's own line breaks stay."""
    letters, rows = round(_LINE_LETTERS * (1 - indent)), []
    for name, text in named:
        lines = [line for part in printable(text).splitlines() for line in textwrap.wrap(part, letters) or [""]]
        rows += [("" if index else name, line) for index, line in enumerate(lines)]

    def draw(some: list[tuple[str, str]], strip: Any) -> None:
        for y, (name, line) in zip(_row_places(len(some)), some, strict=True):
            _write(strip, 0, y, name, color=GREY)
            _write(strip, indent, y, line)

    return [Block((len(some) + 0.5) * _ROW_INCHES, partial(draw, some)) for some in _batches(rows)]


def table(rows: list[list[str]], colours: Sequence[str] = ()) -> list[Block]:
    """The first row has the headings. The first column is set to the left, in `colours`, and the others to the right.

    The type shrinks until they fit.
    """
    ends = np.cumsum([max(map(len, column)) + _GAP_LETTERS for column in zip(*rows, strict=True)]) - _GAP_LETTERS
    letters = max(ends[-1], _TABLE_LETTERS)
    inks = [*colours, *["black"] * len(rows)]

    def draw(some: list[tuple[list[str], str]], strip: Any) -> None:
        size = _POINTS * _TABLE_LETTERS / letters
        for y, (row, ink) in zip(_row_places(len(some) + 1), [(rows[0], GREY), *some], strict=True):
            _write(strip, 0, y, row[0], size=size, color=ink)
            for end, cell in zip(ends[1:], row[1:], strict=True):
                text = re.sub(r"(?<![^ ])-(?=\d)", "−", cell)
                _write(strip, end / letters, y, text, size=size, ha="right", color=GREY if row is rows[0] else "black")

    body = list(zip(rows[1:], inks, strict=False))
    return [Block((len(some) + 1.5) * _ROW_INCHES, partial(draw, some)) for some in _batches(body)]


def _batches(rows: list[Any]) -> list[list[Any]]:
    return [rows[first : first + _MOST_ROWS] for first in range(0, len(rows), _MOST_ROWS)]


def _inches(blocks: Page) -> float:
    return sum(block.inches for block in blocks)


def _filled(page: Page) -> Page:
    spare = sum(block.spare_inches for block in page)
    share = np.clip((_ROOM_INCHES - _inches(page)) / spare, 0, 1) if spare else 0
    return [block._replace(inches=block.inches + share * block.spare_inches) for block in page]


def _row_places(count: int) -> np.ndarray:
    return 1 - (np.arange(count) + 0.6) / (count + 0.5)


def _write(strip: Any, x: float, y: float, text: str, **style: Any) -> None:
    style = {"size": _POINTS, "va": "center_baseline", "parse_math": False, "in_layout": False} | style
    strip.text(x, y, printable(text), **style)
