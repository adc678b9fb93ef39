"""Noticing that the sound lies outside the band, where its leakage alone would show, in a false direction."""

import numpy as np

_WITHIN = 1e-3  # of the loudest bin; below this, the band has missed the sound
_SILENCE = 1e-12  # what rounding leaves of a DC offset
_RUMBLE_HZ = 130.0  # hum and draughts below this are not what anyone looks for


class OutsideBand:
    """Sums one microphone's whole spectrum."""

    def __init__(self, sample_rate: float, frame_size: int, band_hz: tuple[float, float]) -> None:
        self._band_hz, self._window = band_hz, np.hanning(frame_size + 1)[:-1]
        self._frequencies_hz = np.fft.rfftfreq(frame_size, 1 / sample_rate)[2:]  # a DC offset fills two bins
        self._powers = np.zeros(len(self._frequencies_hz))
        self._held = np.empty(0)

    def feed(self, samples: np.ndarray) -> None:
        joined, size = np.concatenate([self._held, samples]), len(self._window)
        whole, self._held = np.split(np.where(np.isfinite(joined), joined, 0), [len(joined) // size * size])
        self._powers += (np.abs(np.fft.rfft(whole.reshape(-1, size) * self._window)[:, 2:]) ** 2).sum(axis=0)

    def warnings(self) -> list[str]:
        (low, high), frequencies_hz = self._band_hz, self._frequencies_hz
        within = self._powers[(low <= frequencies_hz) & (frequencies_hz <= high)].sum()
        loudest = self._powers.argmax()
        if frequencies_hz[loudest] < _RUMBLE_HZ or not within < _WITHIN * self._powers[loudest] - _SILENCE:
            return []
        return [
            f"the sound is loudest near {frequencies_hz[loudest]:.0f} Hz, and next to none of it lies in the band, "
            f"{low:g} to {high:g} Hz: directions may be false; set --band"
        ]
