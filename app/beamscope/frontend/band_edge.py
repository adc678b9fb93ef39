"""Noticing loud sound at or beyond the band's edge: it is missed, and its leakage can show in a false direction."""

import numpy as np

from beamkernels.frontend.floors import BAND_SILENCE
from beamscope.frontend.frames import Frames, Framing
from beamscope.frontend.spectra import StretchSpectra
from beamscope.plan.plan import Plan

_FIRST_BIN = 2  # a DC offset fills two
_LOBE_BINS = 3  # how far a tone spreads
_CUT, _REST = 0.05, 1e-3  # of the loudest bin: what the band cuts from its lobe, and what else the band holds
_LOUDER = 30.0  # 15 dB; the low notes of speech can outweigh a band from 500 Hz by 10 dB
_RUMBLE_HZ = 130.0  # every room has hum and draughts below this, so they count only if they are loud
_MAINS_HZ = 60.0  # up to here, hum and wind are no sources however loud
_LOUD = 1e-5  # a mean square: −50 dB re full scale, or 70 dB SPL on most boards


class OutsideBand:
    """Averages one microphone's whole spectrum. A band that the user has chosen is held to more."""

    def __init__(self, plan: Plan, frames_at_once: int) -> None:
        size, band_hz = plan.frame_size, plan.band_hz
        bins = range(_FIRST_BIN, size // 2)
        framing = Framing(plan.sample_rate, size, size, frames_at_once, bins)
        self._frames = Frames(framing, 1, lambda width: plan.array.columns(width)[plan.kept[:1]])
        self._band_hz, self._chosen = band_hz, plan.settings.band is not None
        self._frequencies_hz = np.array(bins) * plan.sample_rate / size
        self._within = (band_hz[0] <= self._frequencies_hz) & (self._frequencies_hz <= band_hz[1])
        self._mains = self._frequencies_hz < _MAINS_HZ + 1.5 * plan.sample_rate / size  # with most of its lobe
        self._below = ~self._mains & (self._frequencies_hz < band_hz[0])
        self._sums, self._count = np.zeros(len(bins)), 0.0
        StretchSpectra(size, size, bins)(np.zeros((size, 1)))  # compile now, and not during a capture

    def feed(self, samples: np.ndarray, kept: float = 1.0) -> None:
        """Add a block to the share of the past that is `kept`."""
        self._sums, self._count = kept * self._sums, kept * self._count
        for _, snapshots in self._frames.updates(samples):
            self._add(snapshots)

    def finish(self) -> None:
        """Add the frames that still wait for their update."""
        if unfinished := self._frames.unfinished():
            self._add(unfinished[1])
        self._frames.restart(0.0)

    def warning(self, only_loud: bool = False) -> str | None:
        powers, frequencies_hz = self._sums / max(self._count, 1), self._frequencies_hz
        low_hz, high_hz = self._band_hz
        outside = powers * ~self._within
        if outside.sum() <= (_LOUD if only_loud else BAND_SILENCE):
            return None
        band, loudest = f"the band, {low_hz:g} to {high_hz:g} Hz", int(powers.argmax())
        lobe = np.abs(np.arange(len(powers)) - loudest) <= _LOBE_BINS
        rest = powers[self._within & ~lobe]
        is_cut = outside[lobe].sum() > _CUT * powers[loudest] and frequencies_hz[loudest] > _RUMBLE_HZ
        if is_cut and len(rest) and rest.sum() < _REST * powers[loudest]:
            return (
                f"the sound is loudest near {frequencies_hz[loudest]:.0f} Hz, at or beyond the edge of {band}, "
                "which holds little else: directions may be false; set --band around it"
            )
        below, clear_of_it = powers[self._below], powers[self._within][_LOBE_BINS:]
        is_loud = below.sum() > max(_LOUD, powers[self._mains].sum() / 10)  # and not the rest of that lobe
        if is_loud and len(clear_of_it) and _outweighs(below, clear_of_it, 1 / _REST):
            return (
                f"loud sound lies below {band}, which holds little else: its source is missed or reads too low; "
                "set --band around it"
            )
        outside *= frequencies_hz > _RUMBLE_HZ
        if self._chosen and _outweighs(outside, powers * self._within, _LOUDER):
            return (
                f"the sound is loudest near {frequencies_hz[outside.argmax()]:.0f} Hz, outside "
                f"{band}, so its source is missed; widen --band, or leave it out"
            )
        return None

    def _add(self, snapshots: np.ndarray) -> None:
        self._sums += (np.abs(snapshots[:, 0]) ** 2).sum(axis=0)
        self._count += len(snapshots)


def _outweighs(outside: np.ndarray, inside: np.ndarray, ratio: float) -> bool:
    """Whether some bins hold `ratio` times the power of others, and not merely a wider share of one sound."""
    return bool(outside.sum() > ratio * inside.sum() + BAND_SILENCE and outside.max() > _LOUDER * inside.max())
