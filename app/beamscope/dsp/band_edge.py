"""Noticing that the sound lies at or beyond the band's edge, where its leakage would show in a false direction."""

import numpy as np

from beamscope.dsp.window import hann

_LOBE_BINS = 3  # how far a tone spreads
_CUT, _REST = 0.05, 1e-3  # of the loudest bin: what the band cuts from its lobe, and what else the band holds
_SILENCE = 1e-12  # what rounding leaves of a DC offset
_RUMBLE_HZ = 130.0  # hum and draughts below this are not what anyone looks for


class OutsideBand:
    """Sums one microphone's whole spectrum."""

    def __init__(self, sample_rate: float, frame_size: int, band_hz: tuple[float, float]) -> None:
        self._band_hz, self._window = band_hz, hann(frame_size)
        self._frequencies_hz = np.fft.rfftfreq(frame_size, 1 / sample_rate)[2:]  # a DC offset fills two bins
        self._powers = np.zeros(len(self._frequencies_hz))
        self._held = np.empty(0)

    def feed(self, samples: np.ndarray) -> None:
        joined, size = np.concatenate([self._held, samples]), len(self._window)
        whole, self._held = np.split(np.where(np.isfinite(joined), joined, 0), [len(joined) // size * size])
        self._powers += (np.abs(np.fft.rfft(whole.reshape(-1, size) * self._window)[:, 2:]) ** 2).sum(axis=0)

    def warnings(self) -> list[str]:
        (low, high), frequencies_hz = self._band_hz, self._frequencies_hz
        powers, loudest = self._powers, int(self._powers.argmax())
        within = (low <= frequencies_hz) & (frequencies_hz <= high)
        lobe = np.abs(np.arange(len(powers)) - loudest) <= _LOBE_BINS
        rest = powers[within & ~lobe]
        cut = powers[lobe & ~within].sum() > _CUT * powers[loudest] + _SILENCE
        if not (cut and len(rest) and rest.sum() < _REST * powers[loudest] and frequencies_hz[loudest] > _RUMBLE_HZ):
            return []
        return [
            f"the sound is loudest near {frequencies_hz[loudest]:.0f} Hz, at or beyond the edge of the band, "
            f"{low:g} to {high:g} Hz, which holds little else: directions may be false; set --band around it"
        ]
