"""Spatial spectra alone, from a stream of samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from beamscope.api.options import settings_for
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.pipeline.spectra import Spectra
from beamscope.plan.plan import Plan
from beamscope.plan.settings import TRANSFORMS

_ABSENT = None, None


@dataclass(frozen=True, eq=False)
class Update:
    """Spatial spectra in linear power: (angles,) for a line, else (elevations, azimuths). None where not asked for.

    The beams are the transform's own, in DFT order, for `das` and `phat` on the fast path:
    (frequencies, 32) for a line, else (frequencies, 32, 32).
    """

    time_s: float  # the middle of the samples that are new in this update
    angles_deg: np.ndarray  # (angles,) for a line, else (elevations, azimuths, 2) holding azimuth and elevation
    approx: np.ndarray | None = None
    exact: np.ndarray | None = None
    approx_beams: np.ndarray | None = None
    exact_beams: np.ndarray | None = None


class Beamformer:
    """Turns a stream of samples into the approximate and the exact spatial spectrum, from the same frames.

    `path` is "fast" or "rounded". `band` is in Hz, and `frequencies_hz` are the bins within it.
    """

    def __init__(
        self,
        array: Array,
        sample_rate: float,
        *,
        band: tuple[float, float] | None = None,
        frame_size: int | None = None,
        hop: int | None = None,
        frames_per_update: int | None = None,
        directions: int | None = None,
        step_deg: float | None = None,
        transforms: Sequence[str] = TRANSFORMS,
        estimator: str = "das",
        raw: bool = False,
        taper: str = "none",
        focus_m: float | None = None,
        averaging_s: float = 0.0,
    ) -> None:
        """None leaves a choice to the array and the sample rate. Bad options raise InputError, a ValueError.

        `directions` is a line's number of angles from −90° to 90°, and about the number on a map.
        """
        if not isinstance(array, Array):
            raise InputError(f"the array must be Array.load(name) or Array(positions), not a {type(array).__name__}")
        settings = settings_for(
            array,
            directions,
            band=band,
            frame_size=frame_size,
            hop=hop,
            frames_per_update=frames_per_update,
            step_deg=step_deg,
            transforms=transforms,
            estimator=estimator,
            raw=raw,
            taper=taper,
            focus_m=focus_m,
            averaging_s=averaging_s,
        )
        plan = Plan.of(array, sample_rate, settings)
        self._spectra = Spectra(plan)
        self.path, self.band, self.frequencies_hz = plan.path, plan.band_hz, plan.steering.frequencies_hz.copy()
        self._angles_deg = plan.grid.directions_deg[:, 0] if array.axes.kind == "line" else plan.grid.directions_deg

    def process(self, block: ArrayLike) -> list[Update]:
        """Take (samples, channels), of any length, and return the updates that it completes.

        Full scale is ±1, or the whole range of an integer type of up to 32 bits.
        """
        updates = []
        for time_s, sides in self._spectra.process(block):
            (approx, approx_beams), (exact, exact_beams) = sides.get("approx", _ABSENT), sides.get("exact", _ABSENT)
            updates.append(Update(time_s, self._angles_deg, approx, exact, approx_beams, exact_beams))
        return updates
