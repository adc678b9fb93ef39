"""The places at which a spatial spectrum is evaluated."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamscope.geometry.axes import Axes

_AHEAD = 0.005  # of two equal lobes, the one nearer to straight ahead is taken for the source


@dataclass(frozen=True, eq=False)
class Scan(ABC):
    """A row or a raster of places. Spectra on it have the shape of `visible`."""

    axes: Axes
    step_deg: float
    directions_deg: np.ndarray  # (angles, 1), or (rows, columns, 2) holding azimuth and elevation
    visible: np.ndarray  # False behind a tilted or upright flat array, where spectra hold zero
    vectors: np.ndarray  # (visible places, 3): unit vectors toward them

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Lay out one value for each of `vectors` in the scan's shape."""
        if len(values) == self.visible.size:
            return values.reshape(self.visible.shape)
        spectrum = np.zeros(self.visible.shape, values.dtype)
        spectrum[self.visible] = values
        return spectrum

    def columns(self) -> dict[str, np.ndarray]:
        """Return the coordinates of the visible places, under their output keys."""
        return dict(zip(self.axes.keys, self.directions_deg[self.visible].T, strict=True))

    def peaks(self, values: np.ndarray, limit: int) -> np.ndarray:
        """Return the highest local maxima, highest first, as indices into `vectors`."""
        marks = self.is_peak(self.spread(values))
        (peaks,) = (marks.ravel() if len(values) == marks.size else marks[self.visible]).nonzero()
        return peaks[(values[peaks] * self._handicaps[peaks]).argsort()[:limit]]

    @cached_property
    def _handicaps(self) -> np.ndarray:
        """Negative, so that the highest peak sorts first."""
        return -1 - _AHEAD * (self.axes.kind != "solid") * (self.vectors @ self.axes.front)

    @abstractmethod
    def is_peak(self, spectrum: np.ndarray) -> np.ndarray:
        """Mark the places that no neighbour exceeds."""


def raster_peaks(spectrum: np.ndarray, wraps: bool) -> np.ndarray:
    """Mark the values that none of their eight neighbours exceeds. If it `wraps`, a row's ends are neighbours."""
    padded = np.hstack([spectrum[:, -1:] * wraps, spectrum, spectrum[:, :1] * wraps])
    across = np.maximum(spectrum, np.maximum(padded[:, :-2], padded[:, 2:]))
    is_peak = (spectrum >= across) & (spectrum > 0)
    is_peak[1:] &= spectrum[1:] >= across[:-1]
    is_peak[:-1] &= spectrum[:-1] >= across[1:]
    return is_peak
