"""Noticing loud sound at or beyond the band's edge: it is missed, and its leakage can show in a false direction."""

import numpy as np

from beamscope.base.units import LARGEST_SAMPLE
from beamscope.frontend.window import hann

_LOBE_BINS = 3  # how far a tone spreads
_CUT, _REST = 0.05, 1e-3  # of the loudest bin: what the band cuts from its lobe, and what else the band holds
_LOUDER = 30.0  # 15 dB; the low notes of speech can outweigh a band from 500 Hz by 10 dB
_SILENCE = 1e-12  # what rounding leaves of a DC offset
_RUMBLE_HZ = 130.0  # hum and draughts below this are not what anyone looks for


class OutsideBand:
    """Sums one microphone's whole spectrum. A band that the user has `chosen` is held to more."""

    def __init__(self, sample_rate: float, frame_size: int, band_hz: tuple[float, float], chosen: bool) -> None:
        self._band_hz, self._chosen, self._window = band_hz, chosen, hann(frame_size)
        self._frequencies_hz = np.fft.rfftfreq(frame_size, 1 / sample_rate)[2:]  # a DC offset fills two bins
        self._within = (band_hz[0] <= self._frequencies_hz) & (self._frequencies_hz <= band_hz[1])
        self._beyond = ~self._within & (self._frequencies_hz > _RUMBLE_HZ)
        self._powers = np.zeros(len(self._frequencies_hz))
        self._held = np.empty(0)

    def feed(self, samples: np.ndarray, kept: float = 1.0) -> None:
        """Add samples to the share of the sum that is `kept`."""
        joined, size = np.concatenate([self._held, samples]), len(self._window)
        joined[~(np.abs(joined) < LARGEST_SAMPLE)] = 0
        whole, self._held = joined[: len(joined) // size * size], joined[len(joined) // size * size :]
        powers = np.abs(np.fft.rfft(whole.reshape(-1, size) * self._window)[:, 2:]) ** 2
        self._powers = kept * self._powers + powers.sum(axis=0)

    def warning(self) -> str | None:
        powers, loudest = self._powers, int(self._powers.argmax())
        band = "the band, {:g} to {:g} Hz".format(*self._band_hz)
        lobe = np.abs(np.arange(len(powers)) - loudest) <= _LOBE_BINS
        rest = powers[self._within & ~lobe]
        cut = powers[lobe & ~self._within].sum() > _CUT * powers[loudest] + _SILENCE
        if cut and len(rest) and rest.sum() < _REST * powers[loudest] and self._frequencies_hz[loudest] > _RUMBLE_HZ:
            return (
                f"the sound is loudest near {self._frequencies_hz[loudest]:.0f} Hz, at or beyond the edge of {band}, "
                "which holds little else: directions may be false; set --band around it"
            )
        inside, outside = powers * self._within, powers * self._beyond
        louder = outside.sum() > _LOUDER * inside.sum() + _SILENCE
        if self._chosen and louder and outside.max() > _LOUDER * inside.max():  # not merely a wider share of one sound
            return (
                f"the sound is loudest near {self._frequencies_hz[outside.argmax()]:.0f} Hz, outside "
                f"{band}, so its source is missed; widen --band, or leave it out"
            )
        return None
