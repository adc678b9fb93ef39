"""The array check's false alarms and detections, in simulated rooms and on real recordings with faults put in."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyroomacoustics
import soundfile
from scipy.signal import resample_poly

from beamscope import Array
from beamscope.check.stream import ArrayCheck
from beamscope.check.verdict import Verdict
from benchmarks import ROOT
from benchmarks.timing import print_table
from support.faults import heard_on_sphere, sphere
from support.real import real_cases

_REAL = ROOT.parent / "shared" / "real"
_RATE, _SECONDS = 16000, 4
_ROOMS = 264  # each array with each sound, twice; the constants were chosen on seeds from 1000
_SPHERES = ((8, 0.05), (12, 0.1), (19, 0.05), (32, 0.042), (32, 0.15), (50, 0.25))  # microphones, and radius in m
_SPHERE_ROOMS = 132  # each sphere and body with each sound
_FAULT_SEED = 5000
_REAL_STARTS_S = (0, 0.011, 0.047, 0.083, 0.131)  # a short take's verdict hangs on which frames are sampled
_SOUNDS = ("talker", "talker", "talkers", "talkers", "noise", "noises", "near", "hum", "tone", "stereo", "claps")


@dataclass(frozen=True)
class Take:
    samples: np.ndarray  # one column a microphone
    sample_rate: float
    array: Array
    sound: str


def _ring(count: int, radius_m: float) -> np.ndarray:
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    return radius_m * np.c_[turns.real, turns.imag]


def _layouts() -> dict[str, np.ndarray]:
    presets = ("respeaker-usb4", "respeaker-pi6", "uma8", "matrix-creator", "kinect-v1", "uma16", "ula32")
    return {
        "pair": np.array([0, 0.1]),
        "triangle": _ring(3, 0.1),
        "line of 8": 0.04 * np.arange(8),
        "cube": 0.2 * np.indices((2, 2, 2)).reshape(3, -1).T,
        "wide ring": _ring(12, 0.4),
    } | {name: Array.load(name).positions for name in presets}


def _signal(sound: str, random: np.random.Generator) -> np.ndarray:
    time_s = np.arange(_SECONDS * _RATE) / _RATE
    if sound in ("talker", "talkers", "near", "stereo"):
        voices = sorted((_REAL / "voices").glob("*.flac"))
        speech = soundfile.read(voices[random.integers(len(voices))])[0]
        signal = np.resize(speech[random.integers(len(speech) // 2) :], len(time_s))
    elif sound in ("hum", "tone"):
        harmonics = np.arange(1, 25) * random.uniform(90, 300) if sound == "hum" else random.uniform(300, 5000, 1)
        signal = sum(np.sin(2 * np.pi * hz * time_s + random.uniform(0, 7)) / hz**0.5 for hz in harmonics)
    else:
        signal = random.standard_normal(len(time_s))
        signal *= np.exp(-((time_s + random.random()) % 0.7) / 0.005) if sound == "claps" else 1
    return signal / signal.std()


def simulated_take(positions_m: np.ndarray, sound: str, seed: int, body: str = "") -> Take:
    """Reverberation of 0.2 to 0.9 s; microphones 1 mm and 1 dB off; noise 10 to 40 dB down.

    A `body` is a "rigid" sphere, or an open one of "cardioids".
    """
    random, array = np.random.default_rng(seed), Array(positions_m)
    size_m = random.uniform([4, 3.5, 2.5], [9, 7, 3.4])
    absorption, order = pyroomacoustics.inverse_sabine(random.uniform(0.2, 0.9), size_m)
    material = pyroomacoustics.Material(absorption)
    room = pyroomacoustics.ShoeBox(size_m, fs=_RATE, materials=material, max_order=min(order, 6 if body else 14))
    centre_m = random.uniform([0.8, 0.8, 0.7], [size_m[0] - 0.8, size_m[1] - 0.8, 1.3])
    room.add_microphone_array((centre_m + array.centred_m + random.normal(0, 1e-3, (len(array), 3))).T)
    signal = _signal(sound, random)
    for _ in range({"talkers": random.integers(2, 5), "noises": 2, "stereo": 2}.get(sound, 1)):
        while True:
            vector = array.axes.vectors(
                random.uniform(*([-80], [80]) if array.axes.kind == "line" else ([0, 0], [360, 50]))
            )
            place_m = centre_m + vector * random.uniform(*((0.2, 0.5) if sound == "near" else (0.7, 3)))
            if (place_m > 0.2).all() and (place_m < size_m - 0.2).all():
                break
        room.add_source(place_m, signal=signal if sound == "stereo" else _signal(sound, random))
    if body:
        room.image_source_model()
        samples = sum(
            heard_on_sphere(source.signal, positions_m, source.images.T - centre_m, source.damping[0], body == "rigid")
            for source in room.sources
        )
    else:
        room.simulate()
        samples = room.mic_array.signals.T[: _SECONDS * _RATE]
    samples = samples * 10 ** random.normal(0, 0.05, len(array))
    samples += random.normal(0, samples.std() * 10 ** -random.uniform(0.5, 2), samples.shape)
    return Take((samples / np.abs(samples).max() / 2).astype(np.float32), _RATE, array, sound)


def simulated_takes(seeds: range) -> Iterator[Take]:
    layouts = list(_layouts().values())
    for seed in seeds:
        yield simulated_take(layouts[seed % len(layouts)], _SOUNDS[seed % len(_SOUNDS)], seed)


def sphere_takes(seeds: range) -> Iterator[Take]:
    for seed in seeds:
        positions_m, body = sphere(*_SPHERES[seed // 2 % len(_SPHERES)]), ("rigid", "cardioids")[seed % 2]
        yield simulated_take(positions_m, _SOUNDS[seed % len(_SOUNDS)], seed, body)


def real_takes() -> Iterator[Take]:
    for case, array, samples, rate in real_cases(_REAL):
        for start_s in _REAL_STARTS_S:
            yield Take(samples[round(start_s * rate) :].astype(np.float32), rate, array, case["kind"])


# A fault spoils a take, and says what would be right: the finding's kind, and its microphones (from 0) if they matter.
_Spoilt = tuple[Take, str | None, Iterable[int] | None]


def _healthy(take: Take, random: np.random.Generator) -> _Spoilt:
    return take, None, None


def _measured(take: Take, random: np.random.Generator) -> _Spoilt:
    errors_m = random.normal(0, 0.005 / len(take.array.axes.span) ** 0.5, (len(take.array), 3))
    span = take.array.axes.span
    return (
        replace(take, array=replace(take.array, positions=take.array.positions + errors_m @ span.T @ span)),
        None,
        None,
    )


def _inverted(take: Take, random: np.random.Generator) -> _Spoilt:
    which = random.integers(1, len(take.array))
    signs = np.where(np.arange(len(take.array)) == which, np.float32(-1), np.float32(1))
    return replace(take, samples=take.samples * signs), "inverted", [which]


def _swapped(take: Take, random: np.random.Generator) -> _Spoilt:
    order, pair = np.arange(len(take.array)), random.choice(len(take.array), 2, replace=False)
    order[pair] = pair[::-1]
    return replace(take, samples=take.samples[:, order]), "order", pair


def _shuffled(take: Take, random: np.random.Generator) -> _Spoilt:
    return replace(take, samples=take.samples[:, random.permutation(len(take.array))]), "order", None


def _combined(take: Take, random: np.random.Generator) -> _Spoilt:
    return _swapped(_inverted(_measured(take, random)[0], random)[0], random)


def _moved(take: Take, random: np.random.Generator) -> _Spoilt:
    spare = random.normal(0, 1e-5, (len(take.samples), 2)).astype(np.float32)
    return replace(take, samples=np.hstack([spare, take.samples])), "order", range(len(take.array))


def _wrong_unit(take: Take, random: np.random.Generator) -> _Spoilt:
    positions_m = take.array.positions * random.choice([0.1, 100, 1000])
    return replace(take, array=replace(take.array, positions=positions_m)), "scale", None


def _late(take: Take, random: np.random.Generator) -> _Spoilt:
    samples, half = take.samples.copy(), len(take.array) // 2
    late = round(take.sample_rate * 10 ** random.uniform(-2.7, -0.5))
    samples[:, half:] = np.pad(samples[:-late, half:], ((late, 0), (0, 0)))
    return replace(take, samples=samples), "unsynchronised", None


def _hissing(take: Take, random: np.random.Generator) -> _Spoilt:
    samples, which, start = take.samples.copy(), random.integers(len(take.array)), len(take.samples) // 3
    samples[start:, which] = random.normal(0, samples.std() * 10 ** random.uniform(0, 1.5), len(samples) - start)
    return replace(take, samples=samples), "noisy", [which]


def _another(take: Take, random: np.random.Generator) -> _Spoilt:
    span, size_m = take.array.axes.span, np.abs(take.array.centred_m).max()
    positions_m = random.uniform(-size_m, size_m, (len(take.array), len(span))) @ span
    return replace(take, array=replace(take.array, positions=positions_m)), "mismatch", None


# Each fault, and the fewest microphones on which it can show.
FAULTS: dict[str, tuple[Callable[[Take, np.random.Generator], _Spoilt], int]] = {
    "None": (_healthy, 2),
    "None; positions 5 mm off": (_measured, 2),
    "One microphone inverted": (_inverted, 2),
    "Two channels swapped": (_swapped, 4),
    "All channels shuffled": (_shuffled, 5),
    "Inverted, swapped and 5 mm off": (_combined, 4),
    "Channels moved by 2": (_moved, 4),
    "Wrong unit": (_wrong_unit, 2),
    "Half the channels 2 to 300 ms late": (_late, 2),
    "One channel turns to noise": (_hissing, 2),
    "Another array": (_another, 4),
}


def checked(take: Take, thorough: bool) -> Verdict:
    check = ArrayCheck(take.array, take.sample_rate, thorough=thorough)
    check.feed(take.samples)
    return check.finish()


def outcome(take: Take, fault: str, seed: int, thorough: bool) -> tuple[bool, bool, Verdict]:
    """Return whether there was an alarm, and whether it named the fault."""
    spoilt, kind, microphones = FAULTS[fault][0](take, np.random.default_rng(seed))
    verdict = checked(spoilt, thorough)
    numbers = None if microphones is None else tuple(sorted(index + 1 for index in microphones))
    named = any(found.kind == kind and numbers in (None, found.microphones) for found in verdict.findings)
    return bool(verdict.findings), named, verdict


def _row(fault: str, groups: Iterable[list[Take]]) -> list[str]:
    """Hums and tones must raise no alarm, but hold too few frequencies to show a fault."""
    row, healthy = [fault], fault.startswith("None")
    for takes in groups:
        counts = Counter[str]()
        for seed, take in enumerate(takes, _FAULT_SEED):
            if len(take.array) >= FAULTS[fault][1] and (healthy or take.sound not in ("hum", "tone")):
                alarm, named, _ = outcome(take, fault, seed, thorough=False)
                counts.update(takes=1, alarms=alarm, named=named)
        row += [f"{counts['alarms']} of {counts['takes']}", "" if healthy else str(counts["named"])]
    return row


def _cost(preset: str, sample_rate: int) -> list[str]:
    """Feed a minute of talkers in a room, 512 samples at a time."""
    array = Array.load(preset)
    talk = resample_poly(simulated_take(array.positions, "talkers", 0).samples, sample_rate, _RATE)
    samples = np.zeros((60 * sample_rate // 512 * 512, array.device_channels or len(array)), np.float32)
    samples[:, array.columns(samples.shape[1])] = np.resize(talk, (len(samples), len(array)))
    blocks, runs_s = np.split(samples, len(samples) // 512), []
    for _ in range(5):
        check, marks_s = ArrayCheck(array, sample_rate), [time.process_time()]
        for block in blocks:
            check.feed(block)
            marks_s.append(time.process_time())
        runs_s.append(np.diff(marks_s))
    blocks_s = np.min(runs_s, axis=0)
    return [
        f"`{preset}`, {sample_rate // 1000} kHz",
        f"{1000 * blocks_s.sum() / 60:.2f}",
        f"{1000 * blocks_s.max():.0f}",
    ]


def run() -> None:
    if not _REAL.is_dir():
        print(f"No array check: it needs the recordings and voices in {_REAL}.")
        return
    groups = [list(simulated_takes(range(_ROOMS))), list(real_takes())]
    headings = ["Fault", "Simulated: alarms", "Rightly named", "Real: alarms", "Rightly named"]
    print_table(headings, (_row(fault, groups) for fault in FAULTS))
    spheres = [list(sphere_takes(range(_SPHERE_ROOMS)))]
    rows = (_row(fault, spheres) for fault in ("None", "One microphone inverted"))
    print_table(["Fault", "Spheres: alarms", "Rightly named"], rows)
    costs = (_cost("respeaker-usb4", 16000), _cost("ula32", 48000))
    print_table(["Array check", "ms for each second of sound", "Longest block, ms"], costs)
