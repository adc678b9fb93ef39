"""The sound's spectrum, on which the analysed band is dragged, and the selected source's own."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import Qt, pyqtSignal

from beamscope.base.tables import Table
from beamscope.base.units import decibels, hertz_text, hertz_unit
from beamscope.doa.source import Source
from beamscope.gui.common import theme
from beamscope.gui.common.wording import capitalised, number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import levels_text
from beamscope.gui.plots.plot import Plot
from beamscope.gui.state.level_scale import round_ticks
from beamscope.io.results.levels import Unit, level_unit
from beamscope.pipeline.results import RegionLevel, Result

_LOWEST_HZ, _RANGE_DB, _POINTS = 50.0, 80, 160
_TICKS: dict[float, str]
_DIGIT_PX = 9  # with its share of the gaps and the margin
_TICKS = {100: "100", 300: "300", 1000: "1k", 3000: "3k", 10_000: "10k", 30_000: "30k", 100_000: "100k"}


class SpectrumPlot(Plot):
    """Its x is the logarithm of frequency; or for I/Q, the distance from the carrier in shares of the capture."""

    band_dragged = pyqtSignal(float, float)

    def __init__(self) -> None:
        self._frequencies_hz = self._levels_db = self._given_db = np.zeros(0)
        self._own_hz, self._unit = np.zeros(0), Unit("dBFS", 0.0)
        self._own_db: dict[str, np.ndarray] = {}  # by side
        self._own_name = ""
        self.carrier_hz: float | None = None
        super().__init__("spectrum", "")
        self._top_db = 0.0
        self._band_hz = (0.0, 0.0)
        self.region = pg.LinearRegionItem(
            brush=theme.translucent(theme.TEXT, 0.10),
            hoverBrush=theme.translucent(theme.TEXT, 0.18),
            pen=pg.mkPen(theme.MUTED, width=2),
            hoverPen=pg.mkPen(theme.TEXT, width=4),
        )
        self.region.hide()
        self.region.setCursor(Qt.CursorShape.OpenHandCursor)
        self.region.sigRegionChangeFinished.connect(self._dragged)
        for edge in self.region.lines:
            edge.setCursor(Qt.CursorShape.SizeHorCursor)
        self.addItem(self.region, ignoreBounds=True)

    def show_spectrum(self, frequencies_hz: np.ndarray, levels_db: np.ndarray) -> None:
        if levels_db is self._given_db:
            return
        self._given_db = levels_db
        self._frequencies_hz, self._levels_db = frequencies_hz[frequencies_hz > 0], levels_db[frequencies_hz > 0]
        if not self._top_db - 40 < (peak_db := max(self._levels_db.max(), -100)) <= self._top_db:
            self._top_db = 20 * np.ceil(peak_db / 20)
        self.refresh()

    def show_sources(self, result: Result, selected: Mapping[str, Source | RegionLevel], name: str) -> None:
        """`selected` has one source or region as each side sees it, or nothing."""
        if selected or self._own_db or self._unit != level_unit(result):
            self._own_hz, self._unit, self._own_name = result.frequencies_hz, level_unit(result), name
            self._own_db = {side: decibels(source.own_spectrum) for side, source in selected.items()}
            self.refresh()

    def show_band(self, band_hz: tuple[float, float]) -> None:
        self._band_hz = band_hz
        if self.has_data() and not (self.region.moving or any(edge.moving for edge in self.region.lines)):
            self.region.blockSignals(True)
            self.region.setBounds(self._limits())
            self.region.setRegion(self._x(band_hz))
            self.region.blockSignals(False)
            self.region.show()

    def has_data(self) -> bool:
        return len(self._frequencies_hz) > 1

    def layout_key(self) -> object:
        return self._frequencies_hz[-1], self._top_db, self._unit, bool(self._own_db), self._own_name, self.width()

    def lay_out(self) -> None:
        low, high = self._limits()
        ticks, heading = _TICKS, "per bin"
        if self.carrier_hz:
            unit, size = hertz_unit(self.carrier_hz)
            ticks = {hz: f"{hz / size:.9g}" for hz in round_ticks(self._hertz(low), self._hertz(high), 5)}
            if _DIGIT_PX * len(ticks) * max(map(len, ticks.values())) > self.width():
                ticks = dict(list(ticks.items())[::2])
            heading = f"against {unit}"
        self.set_axis(
            "bottom", low, high, [(x, text) for hz, text in ticks.items() if low <= (x := float(self._x(hz))) <= high]
        )
        bottom_db, offset_db = self._top_db - _RANGE_DB, self._unit.offset_db
        levels = round_ticks(bottom_db + offset_db, self._top_db + offset_db, 4)
        self.set_axis("left", bottom_db, self._top_db, [(level - offset_db, number(level, 0)) for level in levels])
        self.heading = f"{self._unit.name} {heading}; " + (self._own_name if self._own_db else "drag the band")
        self.show_band(self._band_hz)

    def paint_data(self, canvas: Canvas) -> None:
        _paint_curve(
            canvas, self._x(self._frequencies_hz), self._levels_db, theme.DISABLED if self._own_db else theme.TEXT
        )
        for side, levels_db in reversed(self._own_db.items()):
            _paint_curve(canvas, self._x(self._own_hz), levels_db, theme.SIDE_COLOURS[side])

    def readout(self, x: float, y: float) -> str:
        name, offset_db = self._unit
        if self._own_db and self._band_hz[0] <= self._hertz(x) <= self._band_hz[1]:
            index = np.abs(self._own_hz - self._hertz(x)).argmin()
            levels = {side: levels_db[index] + offset_db for side, levels_db in self._own_db.items()}
            frequency = hertz_text(round(self._own_hz[index]))
            return f"{capitalised(self._own_name)} at {frequency}:  {levels_text(levels, name)}"
        index = np.abs(self._frequencies_hz - self._hertz(x)).argmin()
        return f"{hertz_text(round(self._frequencies_hz[index]))}:  {number(self._levels_db[index] + offset_db)} {name}"

    def table(self) -> Table:
        if self._own_db:
            table = {"frequency_hz": self._own_hz} | {f"{side}_own_db": each for side, each in self._own_db.items()}
            calibrated = {f"{side}_spl_db": each for side, each in self._own_db.items()}
        else:
            table = {"frequency_hz": self._frequencies_hz, "level_db": self._levels_db}
            calibrated = {"spl_db": self._levels_db}
        return table | {key: each + self._unit.offset_db for key, each in calibrated.items() if self._unit.offset_db}

    def _x(self, hertz: ArrayLike) -> np.ndarray:
        if self.carrier_hz:
            return np.subtract(hertz, self.carrier_hz) / np.ptp(self._frequencies_hz)
        return np.log10(np.maximum(hertz, 1))

    def _hertz(self, x: float) -> float:
        return self.carrier_hz + x * np.ptp(self._frequencies_hz) if self.carrier_hz else 10**x

    def _limits(self) -> tuple[float, float]:
        lowest_hz, highest_hz = self._frequencies_hz[[0, -1]]
        low, high = self._x([lowest_hz if self.carrier_hz else min(_LOWEST_HZ, highest_hz / 10), highest_hz])
        return low, high

    def _dragged(self) -> None:
        low, high = (min(round(self._hertz(edge), -1), self._frequencies_hz[-1]) for edge in self.region.getRegion())
        if low < high:
            self.band_dragged.emit(low, high)
        else:
            self.show_band(self._band_hz)


def _paint_curve(canvas: Canvas, x: np.ndarray, levels_db: np.ndarray, colour: str) -> None:
    starts = np.unique(np.searchsorted(x, np.linspace(*canvas.x_range, _POINTS, endpoint=False)))
    starts = starts[starts < len(x)]
    peaks_db = np.maximum.reduceat(levels_db, starts)  # so that a narrow tone keeps its height
    canvas.line(x[starts], np.clip(peaks_db, *canvas.y_range), colour)
