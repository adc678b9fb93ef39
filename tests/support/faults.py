"""Simulated sound for the array check, from the textbook formula."""

import numpy as np

from support.waves import toward

RATE = 16000


def ring(count, radius_m, first_deg=0):
    return np.array([radius_m * toward(first_deg + 360 * index / count) for index in range(count)])


def voice(seed=0, seconds=2.0):
    """Syllables of a gliding pitch."""
    random, time_s = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    pitch_hz = 120 + 30 * seed
    phase = 2 * np.pi * np.cumsum(pitch_hz * (1 + 0.15 * np.sin(5.7 * time_s + seed))) / RATE
    harmonics = range(1, 5000 // pitch_hz)
    signal = sum(np.sin(k * phase + random.uniform(0, 6)) / max(1, k * pitch_hz / 500) for k in harmonics)
    return 0.02 * signal * np.maximum(0, np.sin(14.5 * time_s + 3 * seed))


def heard(signal, positions_m, azimuth_deg, elevation_deg=10, distance_m=30.0, floor=3e-4):
    """Return (samples, microphones) of a point source."""
    place_m = positions_m.mean(axis=0) + distance_m * toward(azimuth_deg, elevation_deg)
    paths_m = np.linalg.norm(positions_m - place_m, axis=1)
    turns = np.outer(np.fft.rfftfreq(len(signal), 1 / RATE), paths_m - distance_m) / 343
    samples = np.fft.irfft(np.fft.rfft(signal)[:, None] * np.exp(-2j * np.pi * turns), axis=0) * distance_m / paths_m
    return (samples + np.random.default_rng(int(azimuth_deg)).normal(0, floor, samples.shape)).astype(np.float32)
