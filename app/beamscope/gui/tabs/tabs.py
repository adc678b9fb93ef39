"""The tabs of plots. Which tabs there are depends on what is scanned, and on whether both sides are shown."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QTabWidget

from beamscope.geometry.plane import Plane
from beamscope.gui.common.fields import quietly
from beamscope.gui.plots.directions import DirectionPlot
from beamscope.gui.plots.maps import DifferenceMap
from beamscope.gui.plots.pattern import DifferencePlot, PatternPlot
from beamscope.gui.plots.plot import Plot
from beamscope.gui.plots.polar import PolarPlot
from beamscope.gui.plots.viewing import Viewing
from beamscope.gui.plots.waterfall import WaterfallPlot
from beamscope.gui.state.history import History
from beamscope.gui.tabs.pages import BeamsPage, BenchPage, MapsPage, Page
from beamscope.gui.tabs.view_bar import ViewBar
from beamscope.plan.settings import TRANSFORMS


class Tabs(QTabWidget):
    hovered = pyqtSignal(str)
    picked = pyqtSignal(object)
    source_dragged = pyqtSignal(int, object)
    sector_dragged = pyqtSignal(float, float)
    pages_changed = pyqtSignal()

    def __init__(self, viewing: Viewing) -> None:
        super().__init__()
        self.setDocumentMode(True)
        self._viewing, history = viewing, viewing.history
        self.maps, self.beams, self.bench = MapsPage(viewing), BeamsPage(history), BenchPage(history)
        self.view_bar = ViewBar(viewing)
        self.setCornerWidget(self.view_bar)
        self._line_pages = [*_line_pages(history), self.beams, self.bench]
        self._map_pages = [self.maps, *_azimuth_pages(viewing), self.beams, self.bench]
        self._plane_pages = [
            self.maps,
            Page("Difference", [DifferenceMap(viewing)], compares=True),
            self.beams,
            self.bench,
        ]
        self._all_pages = self._line_pages  # for this scan, with those that compare the sides
        self._pages: list[Page] = []
        self.most_pages = max(map(len, (self._line_pages, self._map_pages, self._plane_pages)))
        for plot in {plot for page in self._line_pages + self._map_pages + self._plane_pages for plot in page.plots}:
            plot.hovered.connect(self.hovered)
            if isinstance(plot, DirectionPlot):
                plot.picked.connect(self.picked)
                plot.source_dragged.connect(self.source_dragged)
                plot.sector_dragged.connect(self.sector_dragged)
        self.bench.hovered.connect(self.hovered)
        self._wanted_title = ""  # of a page that comes with another kind of array
        self._show_pages(self._line_pages)
        self.currentChanged.connect(self._turn_page)
        viewing.changed.connect(self.refresh)

    @property
    def page(self) -> Page:
        return self._pages[self.currentIndex()]

    def show_page(self, title: str) -> None:
        self.setCurrentIndex(next((index for index, page in enumerate(self._pages) if page.title == title), 0))
        self._wanted_title = title

    def refresh(self) -> None:
        array, result = self._viewing.history.marks.array, self._viewing.history.result
        if array and array.axes.kind == "line":
            self._all_pages = self._line_pages
        elif array and (result or self._all_pages is self._line_pages):
            self._all_pages = self._plane_pages if result and isinstance(result.grid, Plane) else self._map_pages
        large_side = self._viewing.choices.large_side
        self._show_pages([page for page in self._all_pages if not (large_side and page.compares)])
        page = self.page
        page.large_side = large_side
        self.view_bar.refresh(has_maps=page is self.maps, has_patterns=page not in (self.beams, self.bench))
        page.refresh()

    def _turn_page(self) -> None:
        self._wanted_title = self.page.title
        self.refresh()

    def _show_pages(self, pages: list[Page]) -> None:
        if pages != self._pages:
            with quietly(self):
                self.clear()
                self._pages = pages
                for page in pages:
                    self.addTab(page, page.title)
                self.show_page(self._wanted_title)
            self.pages_changed.emit()


def _line_pages(history: History) -> list[Page]:
    pages = [
        Page(
            title, [kind(history, f"{title.lower()}-{side}", "", (side,)) for side in TRANSFORMS], _waterfalls(history)
        )
        for title, kind in (("Polar", PolarPlot), ("Cartesian", PatternPlot))
    ]
    return [*pages, _overlay_page(history, DifferencePlot(history))]


def _azimuth_pages(viewing: Viewing) -> list[Page]:
    history = viewing.history
    compasses: list[Plot] = [PolarPlot(history, f"compass-{side}", "", (side,)) for side in TRANSFORMS]
    return [Page("Compass", compasses, _waterfalls(history)), _overlay_page(history, DifferenceMap(viewing))]


def _overlay_page(history: History, difference: Plot) -> Page:
    polar = PolarPlot(history, "polar-overlay", "", TRANSFORMS)
    return Page("Overlay", [polar, PatternPlot(history, "overlay", "", TRANSFORMS)], [difference], compares=True)


def _waterfalls(history: History) -> list[Plot]:
    return [WaterfallPlot(history, side) for side in TRANSFORMS]
