"""A scan over all directions."""

import numpy as np

from beamscope.geometry.axes import Axes
from beamscope.geometry.scan import Scan, raster_peaks


class Grid(Scan):
    """A line's angles, or an elevation-by-azimuth map."""

    @classmethod
    def of(cls, axes: Axes, step_deg: float) -> "Grid":
        """Cover all that the array can report, in the even steps nearest to `step_deg`."""
        if axes.kind == "line":
            steps = max(round(180 / step_deg), 1)
            directions = np.linspace(-90, 90, steps + 1)[:, None]
        else:
            steps = 2 * max(round(90 / step_deg), 1)
            elevations = np.linspace(-90, 90, steps + 1)
            if axes.kind == "flat" and abs(axes.front[2]) > 0.9999:
                elevations = elevations[elevations * axes.front[2] > -1e-9]
            directions = np.stack(np.meshgrid(np.arange(2 * steps) * 180 / steps, elevations), axis=-1)
        vectors = axes.vectors(directions)
        visible = (vectors @ axes.front > -0.02) | (axes.kind != "flat")
        directions.flags.writeable = visible.flags.writeable = False
        return cls(axes, 180 / steps, directions, visible, vectors[visible])

    def is_peak(self, spectrum: np.ndarray) -> np.ndarray:
        if spectrum.ndim == 1:
            padded = np.zeros(len(spectrum) + 2, spectrum.dtype)
            padded[1:-1] = spectrum
            return (spectrum > padded[:-2]) & (spectrum >= padded[2:])
        is_peak = raster_peaks(spectrum, wraps=True)
        for pole, beside in ((0, 1), (-1, -2)):
            if abs(self.directions_deg[pole, 0, 1]) == 90:  # a whole row for one direction
                is_peak[pole] = False
                is_peak[pole, 0] = spectrum[pole, 0] > spectrum[beside].max()
        return is_peak
