"""Watching the input for what would spoil the results: its channels, its band, and whether it fits the array."""

from collections.abc import Sequence

import numpy as np

from beamkernels.frontend.channels import are_plain
from beamscope.check.stream import ArrayCheck
from beamscope.frontend.band_edge import OutsideBand
from beamscope.frontend.csm import DEAD_SHARE
from beamscope.frontend.health import FULL_SCALE, ChannelHealth, Trouble
from beamscope.frontend.stretches import Stretches
from beamscope.geometry.limits import channel_warnings
from beamscope.plan.plan import Plan

_SPOT_S, _SPOT_FRAMES = 0.5, 2  # a stream's health and band are judged from so many frames, this often
_SPOT_KEPT = 0.85  # of a chosen band's spectrum, from one spot to the next: a memory of 3 s
_STRIKES = 3  # spots in a row that warn of the band, so that one syllable or thump does not decide
_SPOTS_APART = 8  # for the default band, while nothing lies outside it


class Watch:
    """Blocks are contiguous float32 shaped (samples, all channels)."""

    def __init__(self, plan: Plan, standing: Sequence[str] = ()) -> None:
        """`standing` are the estimator's warnings about the array and the band."""
        array, rate, left_out = plan.array, plan.sample_rate, plan.settings.left_out
        self._plan, self._standing, self._channel_count = plan, [*standing, *_plan_warnings(plan)], 0
        self.check = ArrayCheck(array, rate, left_out)
        self.tells_health = False  # in a stream's warnings; the engine measures it more closely, for its meters
        self._health, self._outside = ChannelHealth(array, rate, left_out), OutsideBand(plan, frames_at_once=16)
        self._spots = _Spots(plan)
        self._warned = self.check.verdict
        self.warnings = tuple(self._standing)  # those that hold now

    def adopt(self, earlier: "Watch") -> None:
        """Keep what was learnt of the same microphones under other settings."""
        if earlier._plan.array is self._plan.array and earlier._plan.settings.left_out == self._plan.settings.left_out:
            self.check = earlier.check

    def feed(self, samples: np.ndarray, whole: bool) -> np.ndarray:
        """Return the samples, with noisy microphones muted. For a summary of the `whole` input, every one counts."""
        (count, width), spots = samples.shape, self._spots
        if 0 < count <= spots.stretches.skip and width == self._channel_count and self.check.passes_over(count):
            spots.stretches.skip -= count  # as for most of a stream's blocks
            return samples
        cleaned = self.check.feed(samples)
        stale = self.check.verdict is not self._warned
        if width != self._channel_count:
            self._channel_count, stale = width, True
            spots.restart(width)
        if whole:
            self._health.feed(samples)
            self._outside.feed(samples)
        else:
            stale |= spots.feed(samples, self.tells_health)
        if stale:
            self._warned, self.warnings = self.check.verdict, self._joined(spots.health.troubles, spots.band_warning)
        return cleaned

    def finish(self) -> tuple[str, ...]:
        """Return the warnings for the whole input."""
        self.check.finish()
        self._outside.finish()
        return self._joined(self._health.overall_troubles(), self._outside.warning())

    def _joined(self, troubles: list[Trouble], band_warning: str | None) -> tuple[str, ...]:
        """List the findings first, and drop the warnings that only follow from them."""
        verdict = self.check.verdict
        return (
            *verdict.warnings,
            *(trouble.warning for trouble in troubles if not verdict.explains(trouble)),
            *(() if verdict.has("scale") else self._standing),
            *(() if verdict.moved else channel_warnings(self._plan.array, self._channel_count)),
            *filter(None, [band_warning]),
        )


class _Spots:
    """Spot checks of a stream's channels and band."""

    def __init__(self, plan: Plan) -> None:
        self._array, self._chosen = plan.array, plan.settings.band is not None
        self._size = _SPOT_FRAMES * plan.frame_size
        self._period = max(round(_SPOT_S * plan.sample_rate), self._size)
        self.health = ChannelHealth(plan.array, plan.sample_rate * self._size / self._period, plan.settings.left_out)
        self._outside = OutsideBand(plan, _SPOT_FRAMES)
        self.band_warning: str | None = None
        self._count = self._strikes = 0
        self._doubted = True  # whether the last spot's channels were not plainly healthy
        self.restart(plan.array.least_channels)
        self._are_plain(np.zeros((1, plan.array.least_channels), np.float32))  # compile now, and not during a capture

    def restart(self, channel_count: int) -> None:
        self.stretches, self._channels = Stretches(self._size), self._array.columns(channel_count)

    def feed(self, samples: np.ndarray, with_health: bool) -> bool:
        """Return whether a warning may have changed."""
        changed = False
        while True:
            count, spot = self.stretches.take(samples)
            if spot is None:
                return changed
            changed |= with_health and self._judge_health(spot)
            changed |= self._judge_band(spot)
            self.stretches.ask(self._period - self._size, self._size)
            samples = samples[count:]

    def _judge_health(self, spot: np.ndarray) -> bool:
        was_doubted, self._doubted = self._doubted, not self._are_plain(spot)
        if needed := bool(was_doubted or self._doubted or self.health.troubles):
            self.health.feed(spot)
        return needed

    def _judge_band(self, spot: np.ndarray) -> bool:
        self._count += 1
        if not (self._chosen or self._strikes or self._count % _SPOTS_APART == 1):
            return False
        self._outside.feed(spot, _SPOT_KEPT if self._chosen else 0)
        warning, before = self._outside.warning(only_loud=not self._chosen), self.band_warning
        self._strikes = self._strikes + 1 if warning else 0
        self.band_warning = (before or warning) if self._strikes >= _STRIKES else None  # the same words: told once
        return self.band_warning != before

    def _are_plain(self, spot: np.ndarray) -> bool:
        return are_plain(spot, self._channels, FULL_SCALE[0], DEAD_SHARE)


def _plan_warnings(plan: Plan) -> list[str]:
    """Return those that follow from the array and the settings alone."""
    warnings = []
    if plan.settings.band and plan.settings.band[1] > plan.band_hz[1]:
        warnings.append(f"the band was cut at the Nyquist frequency, {plan.band_hz[1]:g} Hz: half the sample rate")
    beam_deg = np.degrees(plan.resolution)
    if plan.settings.step_deg and plan.grid.step_deg > max(1.5 * beam_deg, 2):
        warnings.append(
            f"a step of {plan.grid.step_deg:.3g}° can miss a source, since a beam is only about {beam_deg:.2g}° wide"
        )
    return warnings
