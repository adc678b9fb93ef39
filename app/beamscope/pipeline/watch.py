"""Watching the input for what would spoil the results."""

import numpy as np

from beamscope.dsp.band_edge import OutsideBand
from beamscope.dsp.health import ChannelHealth
from beamscope.geometry.limits import channel_warnings, geometry_warnings
from beamscope.plan.plan import Plan

_SMALL_RESOLUTION = 0.5  # under two wavelengths across


class Watch:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._standing, self._channel_count = plan, _plan_warnings(plan), 0
        self.health = ChannelHealth(plan.array, plan.sample_rate, plan.settings.left_out)
        self._outside = OutsideBand(plan.sample_rate, plan.frame_size, plan.band_hz)

    def feed(self, samples: np.ndarray) -> None:
        """Take float32 shaped (samples, all channels)."""
        self._channel_count = samples.shape[1]
        self.health.feed(samples)
        self._outside.feed(samples[:, self._plan.array.columns(samples.shape[1])[self._plan.kept[0]]])

    def warnings(self, whole: bool) -> list[str]:
        """Return what holds now, or over the `whole` input."""
        standing = [*self._standing, *channel_warnings(self._plan.array, self._channel_count)]
        return [*self.health.overall_warnings(), *standing, *self._outside.warnings()] if whole else standing


def _plan_warnings(plan: Plan) -> list[str]:
    """Return those that follow from the array and the settings alone."""
    warnings = geometry_warnings(plan.array, plan.band_hz)
    if plan.settings.band and plan.settings.band[1] > plan.band_hz[1]:
        warnings.append(f"the band was cut at the Nyquist frequency, {plan.band_hz[1]:g} Hz: half the sample rate")
    if plan.lattice is None and plan.resolution > _SMALL_RESOLUTION and "approx" in plan.settings.transforms:
        warnings.append(
            "this array fits no lattice and is small for the band, so the approximate side's rounded weights "
            "can be several degrees off; the exact side is not affected"
        )
    beam_deg = np.degrees(plan.resolution)
    if plan.settings.step_deg and plan.grid.step_deg > max(1.5 * beam_deg, 2):
        warnings.append(
            f"a step of {plan.grid.step_deg:.3g}° can miss a source, since a beam is only about {beam_deg:.2g}° wide"
        )
    return warnings
