"""Pictures and reports in files, with no display."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from beamscope.base.messages import printable
from beamscope.base.outputs import replacing
from beamscope.io.results import comparison_report, report
from beamscope.io.results.comparison import Comparison
from beamscope.io.results.drawing import draw
from beamscope.io.results.look import Look
from beamscope.io.results.octaves import Octaves
from beamscope.io.results.origin import Cover, Origin
from beamscope.io.results.pages import Page, draw_page
from beamscope.pipeline.results import Result

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_DOTS_PER_INCH = 130
# For names in scripts that matplotlib's own font lacks; each system has some of these.
_SPARE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI"),
)


def write_plot(path: Path, result: Result, title: str, look: Look | None = None) -> None:
    with _saving(path) as figures:
        figures.append(draw(_figure(), result, printable(title), look))


def write_comparison_plot(path: Path, comparison: Comparison, title: str, look: Look) -> None:
    with _saving(path) as figures:
        figures.append(_figure(figsize=(11, 7.5)))
        comparison_report.draw_comparison(figures[0], comparison, look, printable(title))


def write_report(path: Path, result: Result, origin: Origin, look: Look, cover: Cover, octaves: Octaves) -> None:
    cover = replace(cover, title=cover.title or report.TITLE)
    _write_pages(path, report.report_pages(result, origin, look, cover, octaves), cover)


def write_comparison_report(
    path: Path, comparison: Comparison, origins: tuple[Origin, Origin], look: Look, cover: Cover
) -> None:
    cover = replace(cover, title=cover.title or comparison_report.TITLE)
    _write_pages(path, comparison_report.comparison_pages(comparison, origins, look, cover), cover)


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and drawn under this. Their text can be searched and copied in a PDF."""
    import matplotlib.font_manager  # slow to import

    spares = [name for name in _SPARE_FONTS if name in matplotlib.font_manager.get_font_names()]
    style: Any = {"font.family": ["DejaVu Sans", *spares], "font.size": 9, "pdf.fonttype": 42, "text.usetex": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _write_pages(path: Path, pages: list[Page], cover: Cover) -> None:
    """Only a PDF has pages; a picture file takes them one below the other."""
    if path.suffix.lower() != ".pdf":
        pages = [[block for page in pages for block in page]]
    with _saving(path, {"Title": printable(cover.title), "Author": printable(cover.author)}) as figures:
        for number, page in enumerate(pages, 1):
            figures.append(_figure())
            draw_page(figures[-1], page, cover.title, f"{number} / {len(pages)}")


def _figure(**options: Any) -> Any:
    from matplotlib.figure import Figure

    return Figure(**options)


@contextmanager
def _saving(path: Path, metadata: dict[str, str] | None = None) -> Iterator[list[Any]]:
    """Give a list to fill with figures. They are drawn in memory, since matplotlib stumbles over a failed write."""
    figures: list[Any] = []
    data, kind = io.BytesIO(), path.suffix.lower()[1:]
    with house_style():
        yield figures
        if kind == "pdf":
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(data, metadata=metadata) as document:
                for figure in figures:
                    document.savefig(figure, dpi=_DOTS_PER_INCH)
        else:
            figures[0].savefig(data, format=kind, dpi=_DOTS_PER_INCH)
    with replacing(path) as draft:
        draft.write_bytes(data.getvalue())
