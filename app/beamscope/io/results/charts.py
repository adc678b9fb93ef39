"""Third-octave levels as a chart and as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beamscope.base.messages import printable
from beamscope.io.results import pages
from beamscope.io.results.levels import BandTable
from beamscope.io.results.listing import Label

_BANDS_A_ROW = 16
_LONGEST_LABEL = 24


def band_names(table: BandTable) -> list[str]:
    """A star marks a band that was partly analysed."""
    return [
        band.label.replace(" kHz", "k").removesuffix(" Hz") + "*" * (not whole)
        for band, whole in zip(table.bands, table.whole, strict=True)
    ]


def draw_bands(axes: Any, names: list[str], values: np.ndarray, labels: Sequence[Label], title: str) -> None:
    """Draw a line for each row of `values`. NaN leaves a gap."""
    lines = [
        axes.plot(row, "o-", color=label.colour, markersize=3, linewidth=1.3)[0]
        for row, label in zip(values, labels, strict=True)
    ]
    axes.set(xlabel="Third octave (Hz)", ylabel=title, xlim=(-0.5, len(names) - 0.5))
    axes.set_xticks(range(len(names)), names, fontsize="small", rotation=90 * (len(names) > 18))
    axes.grid(alpha=0.3)
    texts = [_short(label) for label in labels]
    columns = 1 + len(labels) // 13
    legend = axes.legend(lines, texts, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, ncols=columns)
    for text in legend.get_texts():
        text.set(parse_math=False, fontsize="small")


def band_rows(names: list[str], values: np.ndarray, labels: Sequence[Label], style: str = "%.1f") -> list[pages.Block]:
    """Set the same values as tables, with a dot for NaN."""
    cells, blocks = np.where(np.isnan(values), "·", np.char.mod(style, values)), []
    for some in np.array_split(np.arange(len(names)), -(-len(names) // _BANDS_A_ROW)):
        rows = [[_short(label), *row[some]] for label, row in zip(labels, cells, strict=True)]
        blocks += pages.table([["Hz", *np.take(names, some)], *rows], [label.colour for label in labels])
    return blocks


def _short(label: Label) -> str:
    text = printable(label.text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
