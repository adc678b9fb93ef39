"""The tabs of plots in the middle of the window. Which tabs there are depends on the array's shape."""

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QHBoxLayout, QSlider, QTabWidget, QVBoxLayout, QWidget

from beamscope.gui import theme
from beamscope.gui.bench import TransformBench
from beamscope.gui.fields import number_field, quietly
from beamscope.gui.history import History
from beamscope.gui.plots.beams import BeamBars, BeamGrid
from beamscope.gui.plots.directions import DirectionPlot
from beamscope.gui.plots.maps import DifferenceMap, MapPlot
from beamscope.gui.plots.pattern import DifferencePlot, PatternPlot
from beamscope.gui.plots.plot import Plot
from beamscope.gui.plots.polar import PolarPlot
from beamscope.gui.plots.waterfall import WaterfallPlot
from beamscope.gui.widgets import PlainLabel, scrolling
from beamscope.pipeline.results import Result
from beamscope.plan.settings import TRANSFORMS


class Page(QWidget):
    """Rows of plots."""

    def __init__(self, title: str, *rows: list[Plot]) -> None:
        super().__init__()
        self.title = title
        self.plots = [plot for row in rows for plot in row]
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(3)
        for row in rows:
            line = QHBoxLayout()
            for plot in row:
                line.addWidget(plot, 1)
            self.column.addLayout(line, 1)

    def refresh(self) -> None:
        for plot in self.plots:
            plot.refresh()


class BeamsPage(Page):
    """The transform's own beams, and the choice of their frequency."""

    frequency_chosen = pyqtSignal(float)

    def __init__(self, history: History) -> None:
        super().__init__("32 beams", [BeamBars(history), *(BeamGrid(history, side) for side in TRANSFORMS)])
        self._history = history
        self._no_beams = PlainLabel(
            "This array fits no lattice over this band, so it is steered with rounded weights\n"
            "and there are no transform beams to show. A small array may fit one at a lower band.",
            colour=theme.MUTED,
            wrap=True,
        )
        self._no_beams.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.frequency = number_field(0, 1, 100, " Hz", "The frequency at which the beams are read, within the band")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setToolTip(self.frequency.toolTip())
        self.slider.setTracking(False)
        self.slider.setSingleStep(50)
        self.slider.setPageStep(500)
        self.slider.valueChanged.connect(self.frequency.setValue)
        self.frequency.valueChanged.connect(self.frequency_chosen)
        self._shown: object = None
        choice = QHBoxLayout()
        choice.setContentsMargins(8, 5, 8, 2)
        for widget in (PlainLabel("Frequency"), self.frequency, self.slider):
            choice.addWidget(widget)
        self.column.insertLayout(0, choice)
        self.column.addWidget(self._no_beams, 1)

    def refresh(self) -> None:
        if result := self._history.result:
            for plot in self.plots:
                plot.setVisible(plot.has_data())
            self._no_beams.setVisible(not any(plot.has_data() for plot in self.plots))
            self._show_frequency(result)
        super().refresh()

    def _show_frequency(self, result: Result) -> None:
        if self._shown != (result.band_hz, result.beam_frequency_hz):  # otherwise typing would be overwritten
            self._shown = result.band_hz, result.beam_frequency_hz
            with quietly(self.frequency, self.slider):
                for control in (self.frequency, self.slider):
                    control.setRange(round(result.band_hz[0]), round(result.band_hz[1]))
                    control.setValue(round(result.beam_frequency_hz))


class BenchPage(Page):
    """The transform bench, built when it is first shown."""

    hovered = pyqtSignal(str)

    def __init__(self, history: History) -> None:
        super().__init__("Transform bench")
        self._history = history
        self.bench: TransformBench | None = None

    def refresh(self) -> None:
        if self.bench is None:
            self.bench = TransformBench()
            self.bench.hovered.connect(self.hovered)
            self.column.addWidget(scrolling(self.bench))
        if (array := self._history.marks.array) and (result := self._history.result):
            self.bench.set_array(array, result.band_hz[1])


class Pages(QTabWidget):
    hovered = pyqtSignal(str)
    picked = pyqtSignal(object)
    source_dragged = pyqtSignal(int, object)
    sector_dragged = pyqtSignal(float, float)

    def __init__(self, history: History) -> None:
        super().__init__()
        self.setDocumentMode(True)
        self._history = history
        self.beams, self.bench = BeamsPage(history), BenchPage(history)
        self.bench.hovered.connect(self.hovered)
        self._line_pages = [*_line_pages(history), self.beams, self.bench]
        self._map_pages = [*_map_pages(history), self.beams, self.bench]
        self._pages: list[Page] = []
        for plot in {plot for page in self._line_pages + self._map_pages for plot in page.plots}:
            plot.hovered.connect(self.hovered)
            if isinstance(plot, DirectionPlot):
                plot.picked.connect(self.picked)
                plot.source_dragged.connect(self.source_dragged)
                plot.sector_dragged.connect(self.sector_dragged)
        self._show_pages(self._line_pages)
        self.currentChanged.connect(self.refresh)

    @property
    def page(self) -> Page:
        return self._pages[self.currentIndex()]

    def show_page(self, title: str) -> None:
        self.setCurrentIndex(next((index for index, page in enumerate(self._pages) if page.title == title), 0))

    def refresh(self) -> None:
        if array := self._history.marks.array:
            self._show_pages(self._line_pages if array.axes.kind == "line" else self._map_pages)
        self.page.refresh()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit_tabs()

    def _fit_tabs(self) -> None:
        self.setTabText(self.indexOf(self.bench), self.bench.title if self.width() >= 520 else "Bench")

    def _show_pages(self, pages: list[Page]) -> None:
        if pages is not self._pages:
            title = self.page.title if self._pages else ""
            with quietly(self):
                self.clear()
                self._pages = pages
                for page in pages:
                    self.addTab(page, page.title)
                self.show_page(title)
            self._fit_tabs()


def _line_pages(history: History) -> list[Page]:
    pages = [
        Page(
            title, [kind(history, f"{title.lower()}-{side}", "", (side,)) for side in TRANSFORMS], _waterfalls(history)
        )
        for title, kind in (("Polar", PolarPlot), ("Cartesian", PatternPlot))
    ]
    return [*pages, _overlay_page(history, DifferencePlot(history))]


def _map_pages(history: History) -> list[Page]:
    maps: list[Plot] = [MapPlot(history, f"map-{side}", "azimuth, elevation", (side,)) for side in TRANSFORMS]
    approx, exact = _waterfalls(history)
    compass = PolarPlot(history, "compass", "azimuth", TRANSFORMS)
    compasses: list[Plot] = [PolarPlot(history, f"compass-{side}", "", (side,)) for side in TRANSFORMS]
    return [
        Page("Maps", maps, [approx, compass, exact]),
        Page("Compass", compasses, _waterfalls(history)),
        _overlay_page(history, DifferenceMap(history)),
    ]


def _overlay_page(history: History, difference: Plot) -> Page:
    polar = PolarPlot(history, "polar-overlay", "", TRANSFORMS)
    return Page("Overlay", [polar, PatternPlot(history, "overlay", "", TRANSFORMS)], [difference])


def _waterfalls(history: History) -> list[Plot]:
    return [WaterfallPlot(history, side) for side in TRANSFORMS]
