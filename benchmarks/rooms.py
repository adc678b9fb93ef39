"""Simulated talkers in simulated rooms: pyroomacoustics' image sources, and espeak-ng's voices."""

import io
import subprocess
from dataclasses import dataclass

import numpy as np
import pyroomacoustics
import soundfile
from scipy.signal import resample_poly

from beamscope import Array

RATE = 16000
_SECONDS = 5
_VOICES = ("m1", "f2", "m3", "f4", "m7", "f5", "m2", "f1")
_WORDS = """the a small grey boat left early while seven people waited under her window for news about rain and cold
    bread should never cost more than fresh apples because every market closes before you can choose""".split()  # noqa: SIM905


@dataclass(frozen=True)
class Case:
    """A recording whose sources' directions are known."""

    samples: np.ndarray
    sample_rate: float
    array: Array
    band_hz: tuple[float, float]
    truth_deg: list[float]  # angles for a line, else azimuths


def _speech(random: np.random.Generator) -> np.ndarray:
    text = ", ".join(" ".join(random.choice(_WORDS, random.integers(3, 9))) for _ in range(8))
    voice = ["-v", f"en+{random.choice(_VOICES)}", "-s", str(random.integers(130, 190))]
    wav = subprocess.run(["espeak-ng", *voice, "--stdout", text], capture_output=True, check=True).stdout
    samples, rate = soundfile.read(io.BytesIO(wav))
    speech = resample_poly(samples, RATE, rate)[random.integers(RATE) :][: _SECONDS * RATE]
    return speech / speech.std()


def simulated_room(array: Array, talkers: int, seed: int) -> Case:
    """Talkers 0.5 to 2 m away and at least 35° apart; reverberation of 0.2 to 0.6 s; slightly unequal microphones."""
    random = np.random.default_rng(seed)
    line = array.axes.kind == "line"
    size_m = random.uniform([5, 4.8, 2.7], [9, 7, 3.4])
    absorption, order = pyroomacoustics.inverse_sabine(random.uniform(0.2, 0.6), size_m)
    material = pyroomacoustics.Material(absorption)
    room = pyroomacoustics.ShoeBox(size_m, fs=RATE, materials=material, max_order=min(order, 22))
    centre_m = np.array([*(size_m[:2] / 2 + random.uniform(-0.3, 0.3, 2)), random.uniform(0.7, 1.0)])
    room.add_microphone_array((centre_m + array.centred_m + random.normal(0, 3e-4, (len(array), 3))).T)
    while True:
        truth_deg = random.uniform(*((-60, 60) if line else (0, 360)), talkers)
        if all(abs((a - b + 180) % 360 - 180) >= 35 for n, a in enumerate(truth_deg) for b in truth_deg[:n]):
            break
    usual_m = random.uniform(0.6, 1.7)
    for degrees in truth_deg:
        vector = array.axes.vectors([degrees] if line else [degrees, random.uniform(5, 50)])
        distance_m = usual_m * random.uniform(0.85, 1.15)
        room.add_source(centre_m + distance_m * vector, signal=_speech(random) * 10 ** random.uniform(-0.15, 0.15))
    room.simulate()
    samples = room.mic_array.signals.T[: _SECONDS * RATE] * 10 ** random.normal(0, 0.03, len(array))
    samples += random.normal(0, samples.std() * 10 ** -random.uniform(1, 2), samples.shape)
    return Case(samples / np.abs(samples).max() / 2, RATE, Array(array.positions), (500, 4000), truth_deg.tolist())
