"""Seeded, simulated rooms: pyroomacoustics' image sources, with recorded voices and synthetic sounds."""

import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve, lfilter

from beamscope import Array
from support.fields import line, ring
from support.real import turn_deg

RATE = 16000
_SECONDS = 5
_COUNT = RATE * _SECONDS
_TIMES_S = np.arange(_COUNT) / RATE
_SPEED_OF_SOUND = 343.0  # as pyroomacoustics has it
_HIGHEST_ORDER = 24  # of the image sources; later ones cost much and are faint
_APART_DEG = 30  # between any two sources
_DISTANCE_M = (0.7, 2.0)  # of a room's sources; each differs from that by up to 15%
_VOICE_SHARE = 0.7  # of the sources
_CACHE = Path(tempfile.gettempdir()) / f"beamscope-rooms-{zlib.crc32(Path(__file__).read_bytes()):08x}"


@dataclass(frozen=True)
class Room:
    """A recording whose sources' directions are known."""

    samples: np.ndarray
    sample_rate: float
    array: Array
    truth_deg: list[float]  # angles for a line, else azimuths
    kinds: list[str]  # of sound


# Each array, and the most sources that its rooms hold.
ARRAYS = {
    "pair, 10 cm": (line(2, 0.1), 2),
    "triangle, 18 cm": (ring(3, 0.208), 3),
    "`kinect-v1`": (Array(Array.load("kinect-v1").positions), 3),
    "`respeaker-usb4`": (Array(Array.load("respeaker-usb4").positions), 4),
    "ring of 6, 20 cm": (ring(6, 0.2), 4),
    "`matrix-creator`": (Array(Array.load("matrix-creator").positions), 4),
    "line of 8, 28 cm": (line(8, 0.04), 4),
    "cube of 8, 15 cm": (Array(0.15 * np.array(list(np.ndindex(2, 2, 2)))), 4),
    "`uma16`": (Array(Array.load("uma16").positions), 4),
    "`ula32`": (line(32, 0.03), 4),
}


def room(name: str, seed: int, voices: list[Path]) -> Room:
    """Return the room of that seed around one of `ARRAYS`. It is simulated once, and then kept on disk."""
    array, most = ARRAYS[name]
    entropy = [seed, zlib.crc32(name.encode()), len(voices)]
    path = _CACHE / ("-".join(map(str, entropy)) + ".npz")
    if not path.exists():
        _CACHE.mkdir(exist_ok=True)
        samples, truth_deg, kinds = _simulate(array, 1 + seed % most, np.random.default_rng(entropy), voices)
        np.savez(path.with_suffix(".part.npz"), samples=samples, truth_deg=truth_deg, kinds=kinds)
        path.with_suffix(".part.npz").replace(path)
    with np.load(path) as kept:
        return Room(kept["samples"] / np.float32(2**15), RATE, array, list(kept["truth_deg"]), list(kept["kinds"]))


def _simulate(array: Array, count: int, random: np.random.Generator, voices: list[Path]) -> tuple:
    """Sources 0.6 to 2.3 m away, within 6 dB; reverberation of 0.2 to 0.7 s; noise; slightly unequal microphones."""
    import pyroomacoustics as pra  # slow to import, and not needed for rooms that are kept

    pra.random.seed(int(random.integers(2**31)))
    size_m = random.uniform([5, 4.8, 2.7], [9, 7, 3.4])
    absorption, order = pra.inverse_sabine(random.uniform(0.2, 0.7), size_m)
    box = pra.ShoeBox(
        size_m, RATE, materials=pra.Material(absorption), max_order=min(order, _HIGHEST_ORDER), use_rand_ism=True
    )
    centre_m, places_m, truth_deg = _layout(array, count, size_m, random)
    box.add_microphone_array((centre_m + array.centred_m + random.normal(0, 5e-4, (len(array), 3))).T)
    for place_m in places_m:
        box.add_source(place_m)
    box.compute_rir()

    others = [(1 - _VOICE_SHARE) / len(_SOUNDS)] * len(_SOUNDS)
    kinds = random.choice(["voice", *_SOUNDS], count, p=[_VOICE_SHARE, *others])
    samples = np.zeros((_COUNT, len(array)))
    for source, (kind, voice) in enumerate(zip(kinds, random.permutation(len(voices)), strict=False)):
        dry = _voice(voices[voice], random) if kind == "voice" else _SOUNDS[kind](random)
        dry *= 10 ** random.uniform(-0.15, 0.15) / dry.std()
        samples += np.transpose([fftconvolve(dry, responses[source])[:_COUNT] for responses in box.rir])
    level = samples.std()
    samples += level * 10 ** -random.uniform(0.75, 1.5) * _diffuse_noise(array, random)
    samples += level * 10 ** -random.uniform(1.25, 2.25) * random.normal(size=samples.shape)
    samples *= 10 ** random.normal(0, 0.05, len(array))
    return np.round(samples / np.abs(samples).max() * 2**14).astype(np.int16), truth_deg, kinds


def _layout(array: Array, count: int, size_m: np.ndarray, random: np.random.Generator) -> tuple:
    """Draw the array's place, and the sources' places and directions, until all keep clear of the walls."""
    on_line, usual_m = array.axes.kind == "line", random.uniform(*_DISTANCE_M)
    while True:
        centre_m = random.uniform([0.8, 0.8, 0.7], [*size_m[:2] - 0.8, 1.2])
        truth_deg = random.uniform(*((-65, 65) if on_line else (0, 360)), count)
        directions = truth_deg[:, None] if on_line else np.c_[truth_deg, random.uniform(0, 35, count)]
        places_m = centre_m + usual_m * random.uniform(0.85, 1.15, (count, 1)) * array.axes.vectors(directions)
        apart = all(turn_deg(a, b) >= _APART_DEG for n, a in enumerate(truth_deg) for b in truth_deg[:n])
        if apart and (np.abs(places_m - size_m / 2) < size_m / 2 - 0.4).all():
            return centre_m, places_m, truth_deg


def _diffuse_noise(array: Array, random: np.random.Generator) -> np.ndarray:
    """Rumble from all sides: two microphones d apart have the coherence sin(kd) / kd."""
    size = 512
    gaps_m = np.linalg.norm(array.positions[:, None] - array.positions, axis=-1)
    half_waves = np.multiply.outer(np.fft.rfftfreq(size, 1 / RATE), 2 * gaps_m / _SPEED_OF_SOUND)
    values, vectors = np.linalg.eigh(np.sinc(half_waves))
    mixers = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.mT
    white = np.fft.rfft(random.normal(size=(len(array), size * (_COUNT // size + 1)))).T[:-1]
    mixed = (white.reshape(size // 2, -1, len(array)) @ mixers[:-1]).reshape(white.shape)
    noise = lfilter([1], [1, -0.95], np.fft.irfft(mixed, 2 * len(mixed), axis=0)[:_COUNT], axis=0)
    return noise / noise.std()


def _voice(path: Path, random: np.random.Generator) -> np.ndarray:
    speech, rate = soundfile.read(path)
    assert rate == RATE
    return np.resize(np.roll(speech, -random.integers(len(speech))), _COUNT)


def _fan(random: np.random.Generator) -> np.ndarray:
    return lfilter([1], [1, -random.uniform(0, 0.9)], random.normal(size=_COUNT))


def _claps(random: np.random.Generator) -> np.ndarray:
    starts_s = np.arange(0.3, _SECONDS - 0.5, 0.6) + random.uniform(0, 0.3)
    envelope = sum((start <= _TIMES_S) * np.exp(-np.abs(_TIMES_S - start) / 0.006) for start in starts_s)
    return envelope * random.normal(size=_COUNT)


def _chirps(random: np.random.Generator) -> np.ndarray:
    """Like a bird's: sweeps of a tenth of a second or more, with pauses."""
    shares = _TIMES_S / random.uniform(0.25, 0.6) % 1
    hz = random.uniform(2000, 3500) + random.uniform(2000, 6000) * np.minimum(shares, 0.5)
    return np.sin(2 * np.pi * np.cumsum(hz) / RATE) * np.maximum(np.sin(2 * np.pi * shares), 0)


def _melody(random: np.random.Generator) -> np.ndarray:
    """Plucked notes, rich in harmonics."""
    notes, since_s = np.divmod(_TIMES_S, random.uniform(0.2, 0.5))
    hz = (220 * 2 ** (random.integers(0, 18, int(notes[-1]) + 1) / 12))[notes.astype(int)]
    return sum(np.sin(2 * np.pi * k * hz * since_s) / k for k in range(1, 13)) * np.exp(-since_s / 0.12)


_SOUNDS = {"fan": _fan, "claps": _claps, "chirps": _chirps, "melody": _melody}
