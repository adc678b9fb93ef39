"""Watching the input for what would spoil the results: its channels, its band, and whether it fits the array."""

import numpy as np

from beamscope.check.stream import ArrayCheck
from beamscope.frontend.band_edge import OutsideBand
from beamscope.frontend.health import ChannelHealth, Trouble
from beamscope.geometry.limits import channel_warnings, geometry_warnings, size_warnings
from beamscope.plan.plan import Plan

_SMALL_RESOLUTION = 0.5  # under two wavelengths across
_SPOT_S = 0.5  # a stream's health and band are judged from two frames this often
_SPOT_KEPT = 0.85  # of the spectrum, from one spot to the next: a memory of 3 s
_FIRST_SPOTS = 3  # before the band is judged, so that one syllable does not decide


class Watch:
    """Blocks are float32 shaped (samples, all channels)."""

    def __init__(self, plan: Plan) -> None:
        array, rate, left_out = plan.array, plan.sample_rate, plan.settings.left_out
        self._plan, self._standing, self._channel_count = plan, _plan_warnings(plan), 0
        self.check = ArrayCheck(array, rate, left_out)
        self.tells_health = False  # in a stream's warnings; the engine measures it more closely, for its meters
        self._spot_size = 2 * plan.frame_size
        self._spot_period = max(round(_SPOT_S * rate), self._spot_size)
        self._spot: list[np.ndarray] = []
        self._spots = self._phase = 0  # those taken, and the samples since the last began
        self._health = ChannelHealth(array, rate, left_out)
        self._spot_health = ChannelHealth(array, rate * self._spot_size / self._spot_period, left_out)
        self._outside, self._spot_outside = (
            OutsideBand(rate, plan.frame_size, plan.band_hz, chosen=plan.settings.band is not None) for _ in range(2)
        )
        self._band_warning: str | None = None
        self._warned = self.check.verdict
        self.warnings = tuple(self._standing)  # those that hold now

    def adopt(self, earlier: "Watch") -> None:
        """Keep what was learnt of the same microphones under other settings."""
        if earlier._plan.array is self._plan.array and earlier._plan.settings.left_out == self._plan.settings.left_out:
            self.check = earlier.check

    def feed(self, samples: np.ndarray, whole: bool) -> np.ndarray:
        """Return the samples, with noisy microphones muted. For a summary of the `whole` input, every one counts."""
        cleaned = self.check.feed(samples)
        stale = samples.shape[1] != self._channel_count or self.check.verdict is not self._warned
        if samples.shape[1] != self._channel_count:
            self._channel_count, self._spot, self._phase = samples.shape[1], [], 0
        if whole:
            self._health.feed(samples)
            self._outside.feed(samples[:, self._first_column()])
        elif self._take_spots(samples):
            stale = True
        if stale:
            troubles = self._spot_health.troubles if self.tells_health else []
            self._warned, self.warnings = self.check.verdict, self._joined(troubles, self._band_warning)
        return cleaned

    def finish(self) -> tuple[str, ...]:
        """Return the warnings for the whole input."""
        self.check.finish()
        return self._joined(self._health.overall_troubles(), self._outside.warning())

    def _take_spots(self, samples: np.ndarray) -> bool:
        """Gather the start of each period. Return whether any was completed."""
        before = self._spots
        for start in range(-self._phase, len(samples), self._spot_period):
            if start + self._spot_size > 0:
                self._spot.append(samples[max(start, 0) : start + self._spot_size].copy())
                if start + self._spot_size <= len(samples):
                    self._judge_spot(np.concatenate(self._spot))
        self._phase = (self._phase + len(samples)) % self._spot_period
        return self._spots > before

    def _judge_spot(self, spot: np.ndarray) -> None:
        self._spot, self._spots = [], self._spots + 1
        if self.tells_health:
            self._spot_health.feed(spot)
        if self._plan.settings.band:
            self._spot_outside.feed(spot[:, self._first_column()], _SPOT_KEPT)
            warning = self._spot_outside.warning() if self._spots >= _FIRST_SPOTS else None
            self._band_warning = warning and (self._band_warning or warning)  # the same words, so it is told once

    def _first_column(self) -> int:
        return self._plan.array.columns(self._channel_count)[self._plan.kept[0]]

    def _joined(self, troubles: list[Trouble], band_warning: str | None) -> tuple[str, ...]:
        """List the findings first, and drop the warnings that only follow from them."""
        verdict, everyone = self.check.verdict, len(self._plan.array)
        told = ("noisy", everyone) if self._plan.estimator.finds else None  # the finder warns of common noise itself
        return (
            *(finding.message for finding in verdict.findings if (finding.kind, len(finding.microphones)) != told),
            *(trouble.warning for trouble in troubles if not verdict.explains(trouble)),
            *(() if verdict.has("scale") else self._standing),
            *(() if verdict.moved else channel_warnings(self._plan.array, self._channel_count)),
            *filter(None, [band_warning]),
        )


def _plan_warnings(plan: Plan) -> list[str]:
    """Return those that follow from the array and the settings alone."""
    own_band = plan.estimator.finds and not plan.settings.band  # aliases on purpose; the finder warns of tones
    warnings = size_warnings(plan.array) if own_band else geometry_warnings(plan.array, plan.band_hz)
    if plan.settings.band and plan.settings.band[1] > plan.band_hz[1]:
        warnings.append(f"the band was cut at the Nyquist frequency, {plan.band_hz[1]:g} Hz: half the sample rate")
    rounds = plan.lattice is None and "approx" in plan.settings.transforms
    if rounds and plan.resolution > _SMALL_RESOLUTION and not plan.estimator.finds:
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
