"""The reference job, and direction finding, as other tools do them."""

import warnings
from collections.abc import Callable

import numpy as np
import pyroomacoustics

from beamscope import Array
from support.fields import RATE

_ANGLES = np.radians(np.arange(-90, 91))
_FRAME, _HOP, _FRAMES_PER_UPDATE = 1024, 512, 4
_BINS = range(11, 118)


def _spectra(samples: np.ndarray, size: int) -> np.ndarray:
    """Shaped (microphones, bins, frames)."""
    frames = np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[:: size // 2]
    return np.fft.rfft(frames * np.hanning(size)).transpose(1, 2, 0)


def srp_job(array: Array, samples: np.ndarray) -> Callable[[], list[np.ndarray]]:
    srp = pyroomacoustics.doa.SRP(array.centred_m.T[:2], RATE, _FRAME, c=343, azimuth=np.pi / 2 - _ANGLES[::-1])

    def job() -> list[np.ndarray]:
        spectra, found = _spectra(samples, _FRAME), []
        for first in range(0, spectra.shape[2], _FRAMES_PER_UPDATE):
            srp.locate_sources(spectra[:, :, first : first + _FRAMES_PER_UPDATE], freq_bins=list(_BINS))
            found.append(srp.grid.values[::-1].copy())
        return found

    return job


def acoular_job(array: Array, samples: np.ndarray) -> Callable[[], list[np.ndarray]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its own thread settings
        import acoular

    acoular.config.global_caching = "none"
    far_m = 1000 * np.array([np.sin(_ANGLES), np.cos(_ANGLES), 0 * _ANGLES])
    steering = acoular.SteeringVector(
        grid=acoular.ImportGrid(pos=far_m), mics=acoular.MicGeom(pos_total=array.centred_m.T)
    )
    source = acoular.TimeSamples(data=samples[:_FRAME], sample_freq=RATE)
    spectra = acoular.PowerSpectra(source=source, block_size=_FRAME, window="Hanning", overlap="50%")
    spectra.ind_low, spectra.ind_high = _BINS.start, _BINS.stop
    step = _HOP * _FRAMES_PER_UPDATE

    def job() -> list[np.ndarray]:
        found = []
        for start in range(0, len(samples) - step - _HOP + 1, step):
            spectra.source = acoular.TimeSamples(data=samples[start : start + step + _HOP], sample_freq=RATE)
            result = acoular.BeamformerBase(freq_data=spectra, steer=steering, r_diag=False).result
            found.append(np.sum([result[index] for index in _BINS], axis=0))
        return found

    return job


def directions_deg(
    method: str, array: Array, samples: np.ndarray, rate: float, band_hz: tuple, count: int
) -> list[float]:
    """Search the plane of the array, in steps of 1°, for `count` sources. A line must run along x."""
    size, line = 2 ** round(np.log2(0.026 * rate)), array.axes.kind == "line"
    azimuths = np.radians(np.arange(181 if line else 360))
    finder = pyroomacoustics.doa.algorithms[method](
        array.centred_m.T[:2], rate, size, c=array.speed_of_sound, num_src=count, azimuth=azimuths
    )
    finder.locate_sources(_spectra(samples, size), freq_range=list(band_hz))
    found_deg = np.degrees(finder.azimuth_recon)
    return list((90 - found_deg) * np.sign(array.axes.span[0, 0]) if line else found_deg)
