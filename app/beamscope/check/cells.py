"""A small sample of the time-frequency cells in which one direct sound dominates."""

import math
from dataclasses import dataclass

import numpy as np

from beamscope.frontend.window import hann
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m

FIRST_BIN = 8  # about 250 Hz; below lie hum and room modes
LEAST_FRAMES = 4  # half overlapping: two before the onset, the onset, and one after

_FRAME_S, _LONGEST_FRAME_S = 0.032, 0.128
_CROSSINGS = 8  # a frame lasts this many times as long as sound takes to cross the array
_LEAST_FRAME = 256  # samples, so that a low sample rate still gives many bins
_TOP_HZ = 7000.0  # above, a few millimetres and a board's own shadow spoil the phases
_BANDS, _CELLS_IN_BAND = 8, 6  # an even spread tells a delay from an inversion
_ECHO_SHARE = 0.6  # of a frame's power, that lingers into the next: a reverberation time of about 0.5 s
_ONSET_RATIO = 3.0  # a cell this far above the echo of what came before counts half
_LEAKAGE = 1e-3  # of the loudest bin's amplitude; fainter bins may only repeat its phases
_STEADY_RATIO = 4.0  # 6 dB; speech swings by more within a syllable
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Look:
    """The best cells of one stretch of sound."""

    phases: np.ndarray  # (cells, channels), of unit size
    bins: np.ndarray
    weights: np.ndarray  # from 0 to 1: a sharp onset, and the same phases in the next frame
    in_step: np.ndarray  # for each channel: 1 if its phase advances with the others' between frames; less for noise
    steady: bool  # whether the level stayed the same throughout


class CellPicker:
    """Chooses cells by their onset and their coherence, neither of which needs the array's geometry."""

    def __init__(self, array: Array, sample_rate: float) -> None:
        aperture_s = aperture_m(array) / array.speed_of_sound
        frame_s = min(max(_FRAME_S, _CROSSINGS * aperture_s), _LONGEST_FRAME_S)
        self.frame_size = size = max(2 ** round(math.log2(frame_s * sample_rate)), _LEAST_FRAME)
        self.bin_hz = sample_rate / size
        self._window = hann(size).astype(np.float32)
        band_bins = int(min(_TOP_HZ / self.bin_hz, 0.45 * size) - FIRST_BIN) // _BANDS
        self._band = slice(FIRST_BIN, FIRST_BIN + _BANDS * band_bins)

    def look(self, samples: np.ndarray, microphones: np.ndarray, guide: int) -> Look:
        """Pick from (samples, channels), `LEAST_FRAMES` long or more, where the `guide` channel rises most."""
        size, hop = self.frame_size, self.frame_size // 2
        powers = np.abs(self.spectrogram(samples[:, guide])) ** 2
        onsets = _onsets(powers)
        best = int(onsets.sum(axis=1).argmax())
        start = (best + 2) * hop
        whole = self._spectra(samples[start : start + size + hop].T)
        spectra, sizes = whole[..., self._band], np.abs(whole[guide, 0])
        genuine = sizes[self._band] > _LEAKAGE * sizes[2:].max()  # an offset fills two bins
        phases = spectra * (1 / (np.abs(spectra) + _TINY))
        advances = phases[:, 1] * phases[:, 0].conj()  # the same in every channel, if one wave dominates
        common = advances[microphones].sum(axis=0) / len(microphones)
        weights = genuine * onsets[best] * np.abs(common) ** 2
        bands = weights.reshape(_BANDS, -1)
        chosen = (np.argsort(-bands)[:, :_CELLS_IN_BAND] + bands.shape[1] * np.arange(_BANDS)[:, None]).ravel()
        weights = weights[chosen]
        in_step = (advances[:, chosen] @ (weights * common[chosen].conj())).real / (weights.sum() + _TINY)
        return Look(phases[:, 0].T[chosen], chosen + FIRST_BIN, weights, in_step, is_steady(powers))

    def spectrogram(self, signals: np.ndarray) -> np.ndarray:
        """Turn (..., samples) into (..., frames, bins of the band)."""
        return self._spectra(signals)[..., self._band]

    def _spectra(self, signals: np.ndarray) -> np.ndarray:
        hop = self.frame_size // 2
        halves = np.ascontiguousarray(signals[..., : signals.shape[-1] // hop * hop])
        halves = halves.reshape(*signals.shape[:-1], -1, hop)
        frames = np.concatenate([halves[..., :-1, :], halves[..., 1:, :]], axis=-1)
        return np.fft.rfft(frames * self._window, norm="forward")  # unscaled, NumPy would compute in double precision


def is_steady(powers: np.ndarray) -> bool:
    """Whether the frames of a power spectrogram are about equally loud, as those of noise are."""
    totals = powers.sum(axis=1)
    return bool(totals.max() < _STEADY_RATIO * totals.min())


def _onsets(powers: np.ndarray) -> np.ndarray:
    """Rate each frame's cells from 0 to 1, but for the first two frames and the last."""
    echoes = powers[:-3].copy()  # two frames back: the one between overlaps
    for index in range(1, len(echoes)):
        np.maximum(echoes[index], _ECHO_SHARE * echoes[index - 1], out=echoes[index])
    now = powers[2:-1]
    return now / (now + _ONSET_RATIO * echoes + _TINY)
