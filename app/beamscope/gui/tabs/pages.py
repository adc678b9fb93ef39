"""The kinds of page that the tabs hold."""

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QSlider, QVBoxLayout, QWidget

from beamscope.gui.bench import TransformBench
from beamscope.gui.common import theme
from beamscope.gui.common.fields import number_field, quietly
from beamscope.gui.common.widgets import PlainLabel, scrolling
from beamscope.gui.plots.beams import BeamBars, BeamGrid
from beamscope.gui.plots.colour_bar import ColourBar
from beamscope.gui.plots.maps import MapPlot
from beamscope.gui.plots.plot import Plot
from beamscope.gui.plots.viewing import Viewing
from beamscope.gui.saving.plot_export import add_export_actions
from beamscope.gui.state.history import History
from beamscope.pipeline.results import Result
from beamscope.plan.settings import TRANSFORMS


class Page(QWidget):
    """Rows of plots. One that `compares` the sides is offered only while both are shown."""

    def __init__(self, title: str, *rows: list[Plot], compares: bool = False) -> None:
        super().__init__()
        self.title, self.compares = title, compares
        self.plots = [plot for row in rows for plot in row]
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(3)
        self.lines = [QHBoxLayout() for _ in rows]
        for line, row in zip(self.lines, rows, strict=True):
            for plot in row:
                line.addWidget(plot, 1)
            self.column.addLayout(line, 3 if row is rows[0] else 2)
        self.side_plots = [plot for plot in self.plots if len(plot.sides) == 1]
        self.large_side = ""  # or else both are shown

    def shows(self, plot: Plot) -> bool:
        return plot not in self.side_plots or self.large_side in ("", *plot.sides)

    def refresh(self) -> None:
        for plot in self.plots:
            if plot.isHidden() == (shown := self.shows(plot)):
                plot.setVisible(shown)
            plot.refresh()


class MapsPage(Page):
    """The picture: each side's map, and the colour bar that they share."""

    def __init__(self, viewing: Viewing) -> None:
        super().__init__("Maps", [MapPlot(viewing, f"map-{side}", (side,)) for side in TRANSFORMS])
        self.colour_bar = ColourBar(viewing)
        self.lines[0].addWidget(self.colour_bar)
        add_export_actions(self, "maps", lambda: next((plot.table() for plot in self.plots if plot.has_data()), {}))

    def refresh(self) -> None:
        super().refresh()
        self.colour_bar.refresh()


class BeamsPage(Page):
    """The transform's own beams, and the choice of their frequency."""

    frequency_chosen = pyqtSignal(float)

    def __init__(self, history: History) -> None:
        super().__init__(
            "32 beams", [BeamBars(history), *(BeamGrid(history, side) for side in TRANSFORMS)], compares=True
        )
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
        self._choice = PlainLabel("Frequency"), self.frequency, self.slider
        for widget in self._choice:
            choice.addWidget(widget)
        self.column.insertLayout(0, choice)
        self.column.addWidget(self._no_beams, 1)

    def shows(self, plot: Plot) -> bool:
        return super().shows(plot) and plot.has_data()

    def refresh(self) -> None:
        if result := self._history.result:
            self._no_beams.setVisible(not any(plot.has_data() for plot in self.plots))
            self._show_frequency(result)
        super().refresh()

    def _show_frequency(self, result: Result) -> None:
        if self._shown != (result.band_hz, result.beam_frequency_hz):  # otherwise typing would be overwritten
            self._shown = result.band_hz, result.beam_frequency_hz
            for widget in self._choice:
                widget.setVisible(several := len(result.frequencies_hz) > 1)  # I/Q has one frequency
            with quietly(self.frequency, self.slider):
                for control in (self.frequency, self.slider) if several else ():
                    control.setRange(round(result.band_hz[0]), round(result.band_hz[1]))
                    control.setValue(round(result.beam_frequency_hz))


class BenchPage(Page):
    """The transform bench, built when it is first shown."""

    hovered = pyqtSignal(str)

    def __init__(self, history: History) -> None:
        super().__init__("Transform bench", compares=True)
        self._history = history
        self.bench: TransformBench | None = None

    def refresh(self) -> None:
        if self.bench is None:
            self.bench = TransformBench()
            self.bench.hovered.connect(self.hovered)
            self.column.addWidget(scrolling(self.bench))
        if (array := self._history.marks.array) and (result := self._history.result):
            self.bench.set_array(array, result.band_hz[1])
