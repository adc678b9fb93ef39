"""The directions at which a spatial spectrum is evaluated."""

from dataclasses import dataclass

import numpy as np

from beamscope.geometry.axes import Axes


@dataclass(frozen=True, eq=False)
class Grid:
    """A line's angles, or an elevation-by-azimuth map. Spectra on the grid have the shape of `visible`."""

    axes: Axes
    step_deg: float
    directions_deg: np.ndarray  # (angles, 1), or (elevations, azimuths, 2) holding azimuth and elevation
    visible: np.ndarray  # False behind a tilted or upright flat array, where spectra hold zero
    vectors: np.ndarray  # (visible directions, 3)

    @classmethod
    def of(cls, axes: Axes, step_deg: float) -> "Grid":
        """Cover all that the array can report, in the even steps nearest to `step_deg`."""
        if axes.kind == "line":
            steps = max(round(180 / step_deg), 1)
            directions = np.linspace(-90, 90, steps + 1)[:, None]
        else:
            steps = 2 * max(round(90 / step_deg), 1)
            elevations = np.linspace(-90, 90, steps + 1)
            if axes.kind == "flat" and axes.front[2] > 0.9999:
                elevations = elevations[steps // 2 :]
            directions = np.stack(np.meshgrid(np.arange(2 * steps) * 180 / steps, elevations), axis=-1)
        vectors = axes.vectors(directions)
        visible = (vectors @ axes.front > -0.02) | (axes.kind != "flat")
        directions.flags.writeable = visible.flags.writeable = False
        return cls(axes, 180 / steps, directions, visible, vectors[visible])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Lay out one value for each of `vectors` in the grid's shape."""
        if len(values) == self.visible.size:
            return values.reshape(self.visible.shape)
        spectrum = np.zeros(self.visible.shape, values.dtype)
        spectrum[self.visible] = values
        return spectrum
