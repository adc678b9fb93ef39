"""What simulated sources sound like. Each maker takes a generator and the samples' times."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal

Random = np.random.Generator
VOICE_RATE = 16000


def _shaped(signal: np.ndarray, times_s: np.ndarray, gains: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    return scipy.fft.irfft(scipy.fft.rfft(signal) * gains(np.fft.rfftfreq(len(signal), times_s[1]) + 1), len(signal))


def white(random: Random, times_s: np.ndarray) -> np.ndarray:
    return random.normal(size=len(times_s))


def noise(random: Random, times_s: np.ndarray) -> np.ndarray:
    slope = random.choice([0, random.random()], p=[0.3, 0.7])
    return _shaped(random.normal(size=len(times_s)), times_s, lambda hz: (hz + 200) ** -slope)


def band_of_noise(random: Random, times_s: np.ndarray) -> np.ndarray:
    low_hz = 100 * 50 ** random.random()
    high_hz, steepness = max(low_hz * random.uniform(1.3, 8), random.uniform(700, 1500)), random.choice([4, 40])
    hiss = random.normal(size=len(times_s))
    return _shaped(hiss, times_s, lambda hz: 1 / (1 + (low_hz / hz) ** steepness + (hz / high_hz) ** steepness))


def bang(random: Random, times_s: np.ndarray) -> np.ndarray:
    since_s, middle_hz = times_s - random.uniform(0.1, 0.8) * times_s[-1], random.uniform(700, 3000)
    burst = random.normal(size=len(times_s)) * (since_s > 0) * np.exp(-abs(since_s) / random.uniform(0.001, 0.015))
    return _shaped(burst, times_s, lambda hz: 1 / (1 + np.log(hz / middle_hz) ** 2))


def claps(random: Random, times_s: np.ndarray) -> np.ndarray:
    since_s, middle_hz = (times_s + random.random()) % random.uniform(0.1, 0.6), random.uniform(800, 5000)
    bursts = random.normal(size=len(times_s)) * np.exp(-since_s / random.uniform(0.002, 0.01))
    return _shaped(bursts, times_s, lambda hz: 1 / (1 + np.log(hz / middle_hz) ** 2 / 2))


def chirps(random: Random, times_s: np.ndarray) -> np.ndarray:
    length_s = random.uniform(0.02, 0.7)
    since_s = times_s % (length_s + random.uniform(0.02, 0.4))
    sweep = scipy.signal.chirp(since_s, random.uniform(300, 3000), length_s, random.uniform(4000, 7500))
    return sweep * (since_s < length_s)


def sweep(random: Random, times_s: np.ndarray) -> np.ndarray:
    return scipy.signal.chirp(times_s, random.uniform(50, 300), times_s[-1], 0.45 / times_s[1], "logarithmic")


def tone(random: Random, times_s: np.ndarray) -> np.ndarray:
    return np.sin(2 * np.pi * 400 * 16 ** random.random() * times_s)


def mains(random: Random, times_s: np.ndarray) -> np.ndarray:
    return np.sin(2 * np.pi * random.uniform(95, 400) * times_s)


def hum(random: Random, times_s: np.ndarray) -> np.ndarray:
    pitch_hz, slope = 90 * 8 ** random.random(), random.uniform(0.4, 1.4)
    orders = np.arange(1, min(int(7000 / pitch_hz), random.choice([20, 50])))
    turns = (pitch_hz * times_s % 1).astype(np.float32)
    return sum(np.sin(2 * np.pi * (int(order) * turns + random.random())) / order**slope for order in orders)


def notes(random: Random, times_s: np.ndarray) -> np.ndarray:
    numbers, since_s = np.divmod(times_s, random.uniform(0.2, 0.6))
    turns = (200 * 4 ** random.random(int(numbers[-1]) + 1))[numbers.astype(int)] * since_s
    return sum(np.sin(2 * np.pi * order * turns) / order for order in range(1, 9)) * np.exp(-since_s / 0.2)


def machine(random: Random, times_s: np.ndarray) -> np.ndarray:
    hiss, tones = band_of_noise(random, times_s), random.choice([tone, hum])(random, times_s)
    return hiss / hiss.std() + random.uniform(0, 1.5) * tones


def voice(random: Random, times_s: np.ndarray, voices: Sequence[np.ndarray]) -> np.ndarray:
    """A few voices become more by being played a little faster or slower."""
    speech, speed = voices[random.integers(len(voices))], random.uniform(0.85, 1.15)
    wanted = np.resize(
        np.roll(speech, -random.integers(len(speech))), round(times_s[-1] * speed * VOICE_RATE / 64) * 64
    )
    return scipy.signal.resample(wanted, len(times_s))


IN_ROOMS = {voice: 52, noise: 17, bang: 11, chirps: 5, claps: 4, hum: 8, notes: 2, tone: 2, band_of_noise: 3, sweep: 1}
VOICES = {voice: 85, claps: 5, chirps: 5, notes: 5}
OF_MACHINES = {machine: 30, band_of_noise: 25, noise: 20, tone: 8, hum: 4, claps: 5, bang: 3, voice: 5}
STEADY = {noise: 80, band_of_noise: 10, tone: 10}
INCIDENTAL = {voice: 35, bang: 25, claps: 10, noise: 15, band_of_noise: 15}
TEXTBOOK = {noise: 55, tone: 45}
NOISES = {noise: 50, band_of_noise: 35, machine: 15}
IN_BANDS = {machine: 45, band_of_noise: 45, noise: 10}
EQUALS = {white: 60, noise: 40}
LOW = {mains: 50, hum: 20, machine: 30}


def choose(random: Random, odds: dict) -> Any:
    return random.choice(list(odds), p=np.divide(list(odds.values()), sum(odds.values())))


def random_sound(random: Random, odds: dict, times_s: np.ndarray, voices: Sequence[np.ndarray]) -> np.ndarray:
    make = choose(random, odds)
    sound = voice(random, times_s, voices) if make is voice else make(random, times_s)
    if make in (voice, noise) and random.random() < 0.2:  # from a small loudspeaker, or through a telephone
        low_hz, high_hz = random.uniform(100, 600), random.uniform(3000, 8000)
        sound = _shaped(sound, times_s, lambda hz: 1 / (1 + (low_hz / hz) ** 2 + (hz / high_hz) ** 16))
    return sound.astype(np.float32)
