"""Watching I/Q for what would spoil the results. The array check listens for sound, and has no part here."""

from collections.abc import Sequence

import numpy as np

from beamscope.base.iq import in_phase
from beamscope.base.units import hertz_text
from beamscope.check.verdict import Verdict
from beamscope.frontend.health import ChannelHealth, Trouble
from beamscope.geometry.limits import aperture_m, channel_warnings
from beamscope.plan.plan import Plan

_SPOT, _SPOT_S = 512, 0.25  # the channels' health is judged from so many samples, this often
_SQUINT = 0.5  # beam widths by which a direction may move across the band
_SMALLEST = 0.02  # wavelengths across


class _NoCheck:
    verdict = Verdict()

    def restart(self, start_s: float) -> None:
        return


class IqWatch:
    """It stands in for `Watch`."""

    def __init__(self, plan: Plan, standing: Sequence[str] = ()) -> None:
        self._plan, self._standing = plan, [*standing, *_band_warnings(plan)]
        self.check, self.tells_health = _NoCheck(), False
        self._period = max(round(_SPOT_S * plan.sample_rate), _SPOT)
        self._health = ChannelHealth(plan.array, plan.sample_rate * _SPOT / self._period, plan.settings.left_out)
        self._due = self._channel_count = 0
        self.warnings = tuple(self._standing)

    def feed(self, samples: np.ndarray, whole: bool) -> np.ndarray:
        self._channel_count = samples.shape[1]
        for first in range(self._due, len(samples), self._period):
            self._health.feed(in_phase(samples[first : first + _SPOT]))
            self.warnings = self._joined(self._health.troubles if self.tells_health else [])
        self._due = (self._due - len(samples)) % self._period
        return samples

    def finish(self) -> tuple[str, ...]:
        return self._joined(self._health.overall_troubles())

    def _joined(self, troubles: list[Trouble]) -> tuple[str, ...]:
        # Receivers that share a clean signal give equal samples, which microphones never do.
        faults = [trouble.warning for trouble in troubles if trouble.fault != "duplicated"]
        warnings = (*faults, *self._standing, *channel_warnings(self._plan.array, self._channel_count))
        return tuple(map(self._plan.array.worded, warnings))


def _band_warnings(plan: Plan) -> list[str]:
    (low, high), warnings = plan.band_hz, []
    if plan.settings.band and plan.settings.band != plan.band_hz:
        warnings.append(f"the band was cut to what the capture holds, {hertz_text(low, high)}")
    if high - low > (widest_hz := _SQUINT * plan.array.speed_of_sound / aperture_m(plan.array)):
        warnings.append(
            f"the band is wide for so large an array, and all of it is steered as {hertz_text((low + high) / 2)}: "
            f"choose at most {hertz_text(float(f'{widest_hz:.2g}'))} around a source with --band"
        )
    if (size := aperture_m(plan.array) * plan.steered_hz[0] / plan.array.speed_of_sound) < _SMALLEST:
        warnings.append(
            f"at {hertz_text(plan.steered_hz[0])} the array is only {size:.2g} wavelengths across, too few to tell "
            "directions: is the carrier in hertz, and the positions' unit right?"
        )
    return warnings
