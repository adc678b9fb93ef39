"""Arrays, textbook sound fields and a textbook beamformer, independent of the product's own."""

import numpy as np

from beamscope import Array
from beamscope.io.recordings.memory import Samples
from beamscope.pipeline.offline import summarise
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from support.waves import noise_wave, toward

RATE = 48000


def line(slots, spacing_m=0.03):
    return Array(spacing_m * (np.arange(slots) if np.isscalar(slots) else np.array(slots)))


def ring(count, diameter_m):
    turns = 2 * np.pi * np.arange(count) / count
    return Array(diameter_m / 2 * np.column_stack([np.cos(turns), np.sin(turns)]))


def grid(columns, rows, spacing_m):
    return Array(spacing_m * np.indices((columns, rows)).reshape(2, -1).T)


def spiral(count, diameter_m):
    steps = np.arange(count) + 0.5
    turns, radii_m = steps * np.pi * (3 - 5**0.5), np.sqrt(steps / steps[-1]) * diameter_m / 2
    return Array(np.column_stack([radii_m * np.cos(turns), radii_m * np.sin(turns)]))


def cloud(count, size_m):
    return Array(np.random.default_rng(count).uniform(0, size_m, (count, 3)))


def vector(direction):
    """For a line along +x, one angle from broadside; otherwise azimuth and elevation."""
    return toward(90 - direction) if np.isscalar(direction) else toward(*direction)


def error_deg(found, direction):
    found = found[0] if len(found) == 1 else found
    return np.degrees(2 * np.arcsin(np.linalg.norm(vector(found) - vector(direction)) / 2))


def tone(array, direction, frequency_hz, seconds=0.5, amplitude=0.5):
    leads_s = array.centred_m @ vector(direction) / 343
    return amplitude * np.sin(2 * np.pi * frequency_hz * (np.arange(round(seconds * RATE))[:, None] / RATE + leads_s))


def hiss(array, seconds=1.0, seed=99, rms=0.1):
    return np.random.default_rng(seed).normal(0, rms, (round(seconds * RATE), len(array)))


def noises(array, *directions, snr_db=20, seconds=1.0, seed=0, **options):
    """Independent noise sources of −20 dBFS, and uncorrelated noise."""
    waves = [
        noise_wave(array.positions, vector(direction), seed=seed + n, seconds=seconds, **options)[1]
        for n, direction in enumerate(directions)
    ]
    return 0.1 * sum(waves) + hiss(array, seconds, seed + 99) * 10 ** (-snr_db / 20)


def summary(array, samples, rate=RATE, **settings):
    return summarise(Samples(samples, rate), array, Settings(**settings))


def results(array, samples, **settings):
    return Pipeline(array, RATE, Settings(**settings)).process(samples)


def textbook_das(positions, samples, vectors, band, size=1024, weights=lambda exact: exact, focus_m=None):
    """Mean delay-and-sum power over Hann frames, in mean-square units."""
    window = np.hanning(size + 1)[:-1]
    frames = np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[:: size // 2]
    spectra, frequencies = np.fft.rfft(frames * window), np.fft.rfftfreq(size, 1 / RATE)
    centred, power = positions - positions.mean(0), 0
    leads_m = -np.linalg.norm(focus_m * vectors[:, None] - centred, axis=2) if focus_m else vectors @ centred.T
    for index in np.flatnonzero((frequencies >= band[0]) & (frequencies <= band[1])):
        steering = weights(np.exp(2j * np.pi * frequencies[index] / 343 * leads_m))
        steering /= np.linalg.norm(steering, axis=1, keepdims=True)
        power = power + (np.abs(spectra[..., index] @ steering.conj().T) ** 2).mean(axis=0)
    return power * 2 / (size * (window @ window) * len(positions))
