"""Each microphone's share in the beam, once its signal is aligned with the source."""

import numpy as np

from beamscope.frontend.csm import loaded, traces
from beamscope.separation.heard import Heard, bin_groups
from beamscope.separation.microphones import Arrival, Microphones

# MVDR cancels whatever differs from the expected wave, the source included. These set how much is forgiven.
_LEAST_LOADING = 0.001  # of a microphone's mean power
_POINTING_ERROR_RAD = np.radians(1.0)
_GAIN_ERROR = 0.1
_GAIN_ERROR_FROM_HZ = 400.0  # lower down, a rival differs from the source by less than a gain error does
_RIVAL_RAD = 0.15  # the nearest rival that is worth a null

_SMOOTHING_HZ, _SMOOTHING_SHARE = 120.0, 0.2  # each way, and at most this share of the frequency


def beam_weights(microphones: Microphones, arrival: Arrival, heard: Heard) -> np.ndarray:
    """Return factors shaped (bins, microphones) that give the source unit gain in every bin."""
    frequencies = np.fft.rfftfreq(microphones.frame)
    amplitudes = arrival.amplitudes * heard.alive
    weights = np.tile(amplitudes / (amplitudes @ amplitudes), (len(frequencies), 1)).astype(complex)
    if heard.covariance is None or not heard.frames:
        return weights

    alive = np.flatnonzero(heard.alive)
    tolerance = _tolerance(microphones.steering.frequencies_hz, arrival.breadth_s, len(alive), heard.frames)
    phases = np.exp(-2j * np.pi * np.outer(frequencies, arrival.lags[alive]))
    plain = weights[0].copy()
    for group in bin_groups(len(frequencies)):
        covariance = heard.covariance[group]
        if len(alive) < microphones.count:
            covariance = covariance[:, alive[:, None], alive]
        response = amplitudes[alive] * phases[group]
        weights[group, alive] = _mvdr(covariance, response, tolerance[group]).conj() * phases[group]
    weights[[0, -1]] = plain  # these two bins have no phase to tell directions by
    return _smoothed(weights, microphones)


def _smoothed(weights: np.ndarray, microphones: Microphones) -> np.ndarray:
    """Average neighbouring bins: their chance errors differ, their nulls hardly do, and the gain stays one."""
    bins = np.arange(len(weights))
    widest_hz = _SMOOTHING_HZ / max(1, 1000 * microphones.spread_s)  # a larger array's nulls move faster
    widest = np.minimum(widest_hz * microphones.frame / microphones.sample_rate, bins[::-1])
    reach = np.minimum(_SMOOTHING_SHARE * bins, widest).astype(int)
    sums = np.concatenate([np.zeros_like(weights[:1]), np.cumsum(weights, axis=0)])
    return (sums[bins + reach + 1] - sums[bins - reach]) / (2 * reach + 1)[:, None]


def _mvdr(covariance: np.ndarray, response: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Minimise each bin's output power with unit gain for `response`, under diagonal loading."""
    count = response.shape[1]
    along = np.vecdot(response, (covariance @ response[..., None])[..., 0]).real
    loading = (_LEAST_LOADING * traces(covariance) + tolerance * np.maximum(along, 0)) / count + 1e-30
    solved = np.linalg.solve(loaded(covariance.astype(complex), loading), response[..., None])[..., 0]
    return solved / np.vecdot(response, solved)[:, None]


def _tolerance(frequencies_hz: np.ndarray, breadth_s: float, count: int, frames: float) -> np.ndarray:
    """Return the share of the power along the beam that may be the source's own, although it looks like a rival's."""
    phase_spread = 2 * np.pi * frequencies_hz * breadth_s  # across the array, for each radian of direction
    pointing = (2 * _POINTING_ERROR_RAD * phase_spread) ** 2
    gain = _GAIN_ERROR**2 * _rising(frequencies_hz / _GAIN_ERROR_FROM_HZ)
    # Over few frames, noise resembles the source by chance. Only where the beam is narrow can we afford to ignore it.
    chance = count / frames * _rising(phase_spread * _RIVAL_RAD) ** 2
    return np.minimum(pointing, 1) + gain + chance


def _rising(ratio: np.ndarray) -> np.ndarray:
    return ratio**2 / (1 + ratio**2)
