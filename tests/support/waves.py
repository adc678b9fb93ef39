"""Sound fields from the textbook formula, made without the product's simulator."""

from dataclasses import dataclass, field

import numpy as np

PAD = 4096  # cut from both ends, so that a recording starts and stops in the middle of the sound


def toward(azimuth_deg, elevation_deg=0.0):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)])


def noise_wave(positions, vector, *, seed, seconds=2.0, rate=48000, band=None, distance_m=None):
    """Return noise of unit power at the array's centre, and the same at each microphone as (frames, microphones)."""
    length = round(seconds * rate) + 2 * PAD
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(length))
    if band:
        spectrum[(frequencies < band[0]) | (frequencies > band[1])] = 0
    spectrum /= np.fft.irfft(spectrum, length).std()
    centred = positions - positions.mean(axis=0)
    paths_m, amplitudes = -centred @ vector, np.ones(len(positions))
    if distance_m:
        distances_m = np.linalg.norm(distance_m * vector - centred, axis=1)
        paths_m, amplitudes = distances_m - distance_m, distance_m / distances_m
    responses = amplitudes[:, None] * np.exp(-2j * np.pi * np.outer(paths_m / 343, frequencies))
    return np.fft.irfft(spectrum, length)[PAD:-PAD], np.fft.irfft(spectrum * responses, length)[:, PAD:-PAD].T


def signal_over_error_db(wanted, got):
    return 10 * np.log10(np.sum(wanted**2) / np.sum((got - wanted) ** 2))


@dataclass
class InMemory:
    """Samples as a Recording."""

    samples: np.ndarray
    sample_rate: float = 48000
    largest_read: int = field(default=0, init=False)

    def __post_init__(self):
        self.sample_count, self.channel_count = self.samples.shape

    def read(self, start, count):
        self.largest_read = max(self.largest_read, count)
        return self.samples[start : start + count].astype(np.float32)
