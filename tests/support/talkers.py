"""Simulated talkers around a small square array."""

import numpy as np

from beamscope import Array
from support.waves import noise_wave, toward

RATE = 16000
SQUARE = Array(Array.load("respeaker-usb4").positions)


def talker(azimuth_deg, start_s, end_s, array=SQUARE, seconds=4):
    """Noise in syllables, at each microphone."""
    wave = noise_wave(
        array.positions, toward(azimuth_deg, 20), seed=azimuth_deg, seconds=seconds, rate=RATE, band=(300, 6000)
    )
    times_s = np.arange(len(wave[1])) / RATE
    return (
        0.03
        * wave[1]
        * (np.sin((7 + azimuth_deg / 90) * times_s) ** 2 * (start_s < times_s) * (times_s < end_s))[:, None]
    )


def hiss(like):
    return 1e-4 * np.random.default_rng(0).standard_normal(like.shape)
