"""Simulated sound for the array check, from the textbook formula."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import eval_legendre, spherical_jn, spherical_yn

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


def sphere(count, radius_m):
    """Points that are spread evenly."""
    elevations_deg = np.degrees(np.arcsin(1 - (2 * np.arange(count) + 1) / count))
    return np.array([radius_m * toward(137.508 * index, each) for index, each in enumerate(elevations_deg)])


def heard_on_sphere(signal, positions_m, places_m, strengths, rigid, taps=4096):
    """Return (samples, microphones) of plane waves from a source's images at `places_m`.

    On a `rigid` sphere, p = Σ (2n + 1)·jⁿ⁻¹·Pₙ(cos θ) / ((ka)²·hₙ′(ka)), with the spherical Hankel function of the
    second kind. On an open one, cardioids face outward: p = Σ (2n + 1)·jⁿ·Pₙ(cos θ)·(jₙ(ka) − j·jₙ′(ka)) / 2.
    """
    radius_m, paths_m = np.linalg.norm(positions_m[0]), np.linalg.norm(places_m, axis=1)
    wavenumbers = 2 * np.pi * np.fft.rfftfreq(taps, 1 / RATE)[1:] / 343
    waves = (strengths / paths_m)[:, None] * np.exp(-1j * np.outer(paths_m, wavenumbers))
    ka, cosines = wavenumbers * radius_m, positions_m @ places_m.T / radius_m / paths_m
    response = np.zeros((len(positions_m), taps // 2 + 1), complex)
    for n in range(int(ka[-1]) + 8):
        slope = spherical_jn(n, ka, derivative=True)
        if rigid:
            radial = -1j / (ka**2 * (slope - 1j * spherical_yn(n, ka, derivative=True)))
        else:
            radial = (spherical_jn(n, ka) - 1j * slope) / 2
        response[:, 1:] += (2 * n + 1) * 1j**n * radial * (eval_legendre(n, cosines) @ waves)
    return fftconvolve(signal[:, None], np.fft.irfft(response).T, axes=0)[: len(signal)]
