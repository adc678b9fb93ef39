"""The few channels in which sources are told apart, as short-time spectra, and the way back to samples."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from beamscope.frontend.window import hann
from beamscope.geometry.distances import pair_distances
from beamscope.geometry.steering import Steering, phasors
from beamscope.separation.microphones import Microphones
from beamscope.separation.mixture import of_unit_trace

OVERLAP = 4  # frames that hold each sample

_MOST_MICROPHONES = 32  # more would add little but cost
_ECHOES = 2.0  # against the direct sound, before anything is measured: as for a talker across a table
_SELF_NOISE = 0.01  # of the diffuse sound
_FRAMES_AT_ONCE = 16


class Channels:
    """A small array's microphones; of a large one, a few that lie far apart, and beams of the rest toward the sources.

    The cost grows with the square of the channels, and so does the sound needed to measure a source. The beams keep
    a large array's gain. The first channel is always the first live microphone.
    """

    def __init__(self, microphones: Microphones, alive: np.ndarray, most: int, beams: bool = True) -> None:
        whole, self._frame, self._most = microphones.steering, microphones.frame, most
        self._used = np.flatnonzero(alive)[_far_apart(whole.positions_m[alive], _MOST_MICROPHONES if beams else most)]
        positions_m = whole.positions_m[self._used]
        self._steering = Steering(positions_m, whole.frequencies_hz, whole.speed_of_sound, whole.focus_m)
        self.count = min(len(self._used), most)
        self._window = hann(self._frame).astype(np.float32)
        self._delays = phasors(-2 * np.pi * (np.outer(whole.frequencies_hz, microphones.delays_s[self._used]) % 1))
        apart_m = pair_distances(positions_m)
        self._diffuse = np.sinc(np.multiply.outer(whole.wavenumbers / np.pi, apart_m, dtype=np.float32))
        self._diffuse += _SELF_NOISE * np.eye(len(positions_m), dtype=np.float32)
        self.aim(np.zeros((0, 3)))

    def aim(self, vectors: np.ndarray) -> None:
        """Give beams to the first of these sources, if the array is large."""
        used = len(self._used)
        beams = vectors[: self._most // 2 if used > self._most else 0]
        rows = np.eye(used, dtype=np.complex64)[: self.count - len(beams)]
        rows = np.broadcast_to(rows, (len(self._delays), *rows.shape))
        self._mixing = np.concatenate([rows, self._steering.steering_vectors(beams).conj() * used**-0.5], axis=1)
        self._from_spectra = (self._mixing * self._delays[:, None]).mT
        self.room = of_unit_trace(self._mixing @ self._diffuse @ self._mixing.conj().mT)[:, None]

    def waves(self, vectors: np.ndarray) -> np.ndarray:
        """Return the direct sound from each direction, of unit power, shaped (bins, sources, channels)."""
        waves = self._steering.steering_vectors(vectors) @ self._mixing.mT
        return waves / np.linalg.norm(waves, axis=-1, keepdims=True)

    def expected(self, waves: np.ndarray) -> np.ndarray:
        """Return those sources' shapes in a room, shaped (bins, sources, channels, channels)."""
        return of_unit_trace(waves[..., None] * waves[..., None, :].conj() + _ECHOES * self.room)

    def spectra(self, signals: np.ndarray) -> np.ndarray:
        """Turn (microphones, samples) into the spectra of their whole frames, shaped (bins, frames, channels)."""
        frames = sliding_window_view(signals, self._frame, axis=1)[:, :: self._frame // OVERLAP]
        spectra = np.empty((len(self._mixing), frames.shape[1], self.count), np.complex64)
        for first in range(0, frames.shape[1], _FRAMES_AT_ONCE):
            some = slice(first, first + _FRAMES_AT_ONCE)
            raw = fft.rfft(frames[self._used, some] * self._window)
            raw[..., 1] += raw[..., 0] / 2  # the window spreads a DC offset over these two bins alone
            raw[..., 0] = 0
            spectra[:, some] = np.ascontiguousarray(raw.T) @ self._from_spectra
        return spectra


class Synthesis:
    """Overlap-add. A frame completes the samples of its own first hop."""

    def __init__(self, frame: int) -> None:
        window = hann(frame)
        self._window = (window * frame / OVERLAP / (window @ window)).astype(np.float32)
        self._tail = np.zeros((OVERLAP - 1, frame // OVERLAP), np.float32)

    def samples(self, spectra: np.ndarray) -> np.ndarray:
        """Turn (bins, frames) into a hop of samples for each frame."""
        count = spectra.shape[1]
        parts = (fft.irfft(spectra.T) * self._window).reshape(count, OVERLAP, -1)
        hops = np.concatenate([self._tail, np.zeros_like(parts[:, 0])])
        for part in range(OVERLAP):
            hops[part : part + count] += parts[:, part]
        self._tail = hops[count:].copy()
        return hops[:count].ravel()


def _far_apart(positions_m: np.ndarray, count: int) -> list[int]:
    """Choose the first microphone, and then each time the one farthest from all that are chosen."""
    apart_m = pair_distances(positions_m)
    chosen = [0]
    while len(chosen) < min(count, len(positions_m)):
        chosen.append(int(apart_m[chosen].min(axis=0).argmax()))
    return chosen
