"""The transform's own beams at one frequency, before any fitting or compensation."""

import numpy as np

from beamscope.base.tables import Table
from beamscope.base.units import decibels
from beamscope.gui.common import theme
from beamscope.gui.common.wording import number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import levels_text
from beamscope.gui.plots.plot import HEADER_PX, Plot
from beamscope.gui.state.history import History

_NUMBERS = np.arange(-16, 16)  # broadside in the middle
_EDGES = -16.5, 15.5


class BeamsPlot(Plot):
    """Beam powers with `dimensions` axes, in dB below the strongest beam of either side."""

    dimensions = 1

    def __init__(self, history: History, name: str, title: str, sides: tuple[str, ...]) -> None:
        super().__init__(name, title, sides)
        self.history = history

    @property
    def range_db(self) -> float:
        return self.history.fixed_range_db or 30

    def has_data(self) -> bool:
        return any(beams.ndim == self.dimensions for beams in self._powers().values())

    def levels_db(self) -> dict[str, np.ndarray]:
        levels = {side: decibels(np.fft.fftshift(beams)) for side, beams in self._powers().items()}
        strongest = max(-150.0, *(each.max() for each in levels.values()))
        return {side: each - strongest for side, each in levels.items()}

    def set_beam_axis(self, edge: str) -> None:
        self.set_axis(edge, *_EDGES, [(k, number(k, 0)) for k in _NUMBERS[:: 4 if self.width() >= 360 else 8]])

    def _powers(self) -> dict[str, np.ndarray]:
        sides = self.history.result.sides if self.history.result else {}
        return {name: side.beams for name, side in sides.items() if side.beams is not None}


class BeamBars(BeamsPlot):
    """A line's 32 beams, each with the angle at which it looks."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history, "beams", "by beam number; shaded beams look in no real direction", ("approx", "exact")
        )
        self.plotItem.layout.setContentsMargins(2, HEADER_PX + 22, 20, 3)

    def angles_deg(self) -> np.ndarray:
        angles = self.history.result.beam_angles_deg if self.history.result else None
        return np.full(len(_NUMBERS), np.nan) if angles is None else np.fft.fftshift(angles)

    def layout_key(self) -> object:
        return self.range_db, self.width() // 120, self.angles_deg().tobytes()

    def lay_out(self) -> None:
        self.set_beam_axis("bottom")
        self.set_level_axis(-self.range_db, 0)

    def paint_backdrop(self, canvas: Canvas) -> None:
        every = 1 if self.width() > 1200 else 2 if self.width() > 620 else 4
        for k, angle in zip(_NUMBERS.tolist(), self.angles_deg(), strict=True):
            if np.isnan(angle):
                canvas.box(k - 0.5, k + 0.5, *canvas.y_range, theme.PANEL)
            elif k % every == 0:
                at = canvas.point(k, 0)
                at.setY(at.y() - 11)
                canvas.text(at, f"{number(angle, 0, signed=True)}°", theme.TEXT)
        super().paint_backdrop(canvas)

    def paint_data(self, canvas: Canvas) -> None:
        for side, levels in self.levels_db().items():
            left = _NUMBERS + (-0.4 if side == "approx" else 0)
            tops = np.maximum(levels, -self.range_db)
            floor = np.full(len(tops), -self.range_db)
            x, y = np.c_[left, left, left + 0.4, left + 0.4], np.c_[floor, tops, tops, floor]
            canvas.fill(x.ravel(), y.ravel(), theme.SIDE_COLOURS[side])

    def readout(self, x: float, y: float) -> str:
        index = _index(x)
        angle = self.angles_deg()[index]
        looks = "no direction" if np.isnan(angle) else f"{number(angle, signed=True)}°"
        levels = levels_text({side: each[index] for side, each in self.levels_db().items()})
        return f"beam {number(_NUMBERS[index], 0)} ({looks}):  {levels}"

    def table(self) -> Table:
        levels = {f"{side}_relative_db": each for side, each in self.levels_db().items()}
        return {"beam": _NUMBERS, "angle_deg": self.angles_deg(), **levels}


class BeamGrid(BeamsPlot):
    """One side's 32 × 32 beams: the lattice's first axis runs across, its second up."""

    dimensions = 2

    def __init__(self, history: History, side: str) -> None:
        super().__init__(history, f"beams-{side}", "by beam number", (side,))

    def layout_key(self) -> object:
        return self.range_db, self.width() // 120

    def lay_out(self) -> None:
        self.set_beam_axis("bottom")
        self.set_beam_axis("left")

    def paint_backdrop(self, canvas: Canvas) -> None:
        self.paint_colour_bar(canvas, -self.range_db, 0)

    def paint_data(self, canvas: Canvas) -> None:
        if (levels := self.levels_db().get(self.sides[0])) is not None:
            canvas.heat(levels.T[::-1], -self.range_db, 0, canvas.area, smooth=False)

    def readout(self, x: float, y: float) -> str:
        levels = levels_text({side: each[_index(x), _index(y)] for side, each in self.levels_db().items()})
        return f"beam {number(_NUMBERS[_index(x)], 0)}, {number(_NUMBERS[_index(y)], 0)}:  {levels}"

    def table(self) -> Table:
        first, second = np.meshgrid(_NUMBERS, _NUMBERS, indexing="ij")
        levels = {f"{side}_relative_db": each for side, each in self.levels_db().items()}
        return {"first_beam": first, "second_beam": second, **levels}


def _index(beam: float) -> int:
    return int(np.clip(round(beam) - _NUMBERS[0], 0, len(_NUMBERS) - 1))
