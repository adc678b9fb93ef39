"""Random simulated scenes: talkers round a table, machines before a camera, passers-by, long takes, and no one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.signal

from beamscope import Array
from beamscope.geometry.axes import sphere_points
from benchmarks.fitting import sounds
from benchmarks.fitting.acoustics import SPEED, RealArray, Room
from benchmarks.fitting.sounds import Random
from support.fields import grid, line, ring, spiral

_KINDS = {"line": 22, "ring": 32, "grid": 6, "solid": 15, "long line": 7, "camera": 18}
# What is too rare among random scenes to be learnt from them.
TWISTS = {
    "": 64,
    "passing": 5.5,  # a vehicle in the open
    "one echo": 2,  # from a hard surface in the open
    "large sphere": 1.5,
    "meeting": 4,  # a long take, with a fan beside someone
    "beside a fan": 4,  # a talker who is as loud, and close to it
    "no one": 5,
    "switched on": 3,
    "common noise": 1.5,
    "textbook": 5,
    "equals": 16,  # steady noises that are equally loud
    "in hiss": 5,  # and ones that are not, in the open, on noisy microphones
    "drowned": 3.5,  # talkers under a louder noise
    "workshop": 7.5,  # machines in a room, before a small camera
    "low band": 4,
    "sparse": 5.5,
}
FACING_SIDEWAYS = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])  # takes the array's z to the room's x


@dataclass
class Scene:
    kind: str
    array: Array  # as the user would describe it
    sample_rate: int
    samples: np.ndarray
    courses_m: np.ndarray  # (sources, 2, 3): where each starts and ends
    options: dict[str, Any]  # that a user might give
    bystanders: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))  # toward faint, incidental sounds
    background: np.ndarray | None = None  # samples that the user gives to learn

    def directions(self, time_s: float) -> np.ndarray:
        start_m, end_m = self.courses_m.swapaxes(0, 1)
        places_m = start_m + (end_m - start_m) * time_s * self.sample_rate / len(self.samples)
        return places_m / np.linalg.norm(places_m, axis=1, keepdims=True)


def staged(random: Random, voices: Sequence[np.ndarray], twist: str) -> Scene:
    kind = str(sounds.choose(random, _KINDS))
    kind = {"common noise": "solid", "large sphere": "solid", "low band": "camera", "sparse": "ring"}.get(twist, kind)
    kind = "ring" if twist == "equals" and random.random() < 0.67 else kind
    kind = "line" if twist in ("in hiss", "textbook") and random.random() < 0.5 else kind
    nominal_m = _positions_m(random, kind)
    if twist == "large sphere":
        nominal_m = sphere_points(random.choice([32, 50, 64, 96])) * random.uniform(0.04, 0.12)
    elif twist == "workshop":
        kind, nominal_m = "camera", grid(4, 4, random.uniform(0.035, 0.06)).centred_m
    elif twist in ("meeting", "beside a fan"):
        kind, nominal_m = "ring", ring(random.choice([3, 4, 4, 4, 6, 8]), random.uniform(0.05, 0.15)).centred_m
    elif twist == "equals" and kind == "ring":
        nominal_m = ring(random.choice([4, 6, 6, 7, 8, 8]), random.uniform(0.06, 0.2)).centred_m
    elif twist == "sparse":
        nominal_m = ring(random.choice([4, 5, 6, 8]), random.uniform(1, 12)).centred_m
    elif twist == "low band":
        nominal_m = spiral(random.choice([16, 32, 64]), random.uniform(0.7, 2)).centred_m
    rate = int(random.choice([8000, 16000, 24000], p=[0.03, 0.65, 0.32]))  # 24 kHz has the band and frames of 48 kHz
    free_odds = {
        "textbook": 1,
        "sparse": 1,
        "switched on": 1,
        "equals": 0.8,
        "no one": 0.5,
        "drowned": 0.7,
        "beside a fan": 0.5,
        "workshop": 0,
        "low band": 0.7,
        "passing": 1,
        "one echo": 1,
        "in hiss": 1,
    }
    is_free_field = random.random() < free_odds.get(twist, 0.35 if kind == "camera" else 0.12)
    roughness = 0.0 if is_free_field and (random.random() < 0.6 or twist in ("textbook", "sparse")) else random.random()
    is_housed = roughness > 0.2 and twist != "sparse" and random.random() < {"solid": 0.75, "ring": 0.15}.get(kind, 0)
    array = RealArray(random, nominal_m, rate, roughness, is_housed)
    room = Room(random, FACING_SIDEWAYS if kind == "camera" else np.eye(3), is_hall=random.random() < 0.1)

    is_long = (len(nominal_m) <= 8 and random.random() < 0.08 and twist in ("", "no one")) or twist == "meeting"
    seconds = random.choice([0.25, 0.7, 1.5, 3, 5], p=[0.06, 0.24, 0.26, 0.26, 0.18])
    seconds = (
        random.choice([12, 20] if twist == "meeting" else [12, 20, 40])
        if is_long
        else min(seconds, 1.5 if len(nominal_m) > 20 else 5)
    )
    times_s = np.arange(round(seconds * rate / 512) * 512) / rate
    count = random.choice([2, 3, 4, 5]) if is_long else random.choice([0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4])
    count = {
        "no one": 0,
        "switched on": 0,
        "sparse": min(count, 2),
        "common noise": count // 2,
        "equals": random.choice([2, 3], p=[0.6, 0.4]),
        "drowned": random.integers(2, 5),
        "beside a fan": 2,
        "in hiss": max(count, 2),
        "passing": 1,
        "large sphere": count + 1,
        "workshop": random.integers(1, 4),
    }.get(twist, count)
    plane_m = random.uniform(0.4, 2) if kind == "camera" and random.random() < 0.5 else None
    places_m = random_places_m(random, kind, count, room, nominal_m, plane_m, is_free_field and twist != "beside a fan")
    if twist == "equals" and len(places_m) == 3 and random.random() < 0.5:  # where two would breed a ghost
        places_m[2] = _between(places_m[0], places_m[1], kind == "solid")
    if twist == "beside a fan" and len(places_m) == 2:
        near_m = beside(random, places_m[0], 1)
        places_m[1] = near_m if room.holds(near_m) else places_m[1]
    courses_m = np.stack([places_m, places_m], axis=1)
    if len(places_m) and not plane_m and seconds >= 3 and random.random() < 0.12:
        courses_m[0, 1] += random.normal(size=3) * [1, 1, 0] * np.linalg.norm(places_m[0]) * 0.6
    if twist == "passing" and len(places_m) and not plane_m:
        way_m = np.array([random.uniform(-1, 1) * seconds * np.linalg.norm(places_m[0]), 0, 0])
        courses_m[0] += [-way_m, way_m]

    steady = is_free_field and random.random() < 0.4
    odds = sounds.STEADY if steady else sounds.OF_MACHINES if kind == "camera" else sounds.IN_ROOMS
    odds = {
        "textbook": sounds.TEXTBOOK,
        "sparse": sounds.EQUALS,
        "equals": sounds.EQUALS,
        "in hiss": sounds.EQUALS,
        "low band": sounds.LOW,
        "workshop": sounds.IN_BANDS,
        "passing": sounds.NOISES,
        "one echo": sounds.VOICES,
        "large sphere": sounds.EQUALS if count > 2 else odds,
    }.get(twist, odds)
    range_db = random.choice([3, 8, 20], p=[0.15, 0.35, 0.5] if kind == "camera" or is_free_field else [0.2, 0.7, 0.1])
    range_db, steady = (0.6, True) if twist == "equals" else (range_db, steady)
    range_db = 9 if twist == "in hiss" else range_db
    takes_turns = is_long or (not twist and len(places_m) > 1 and seconds > 2 and not steady and random.random() < 0.3)
    common = (kind == "solid" and random.random() < 0.1) or twist == "common noise"
    samples = _noise(random, array, len(times_s), is_free_field, common)
    if twist == "in hiss":
        samples += at_level(random, -22, -6, random.standard_normal(samples.shape, np.float32))
    for number, course_m in enumerate(courses_m):
        levels_db = -range_db, 0
        if twist == "drowned":
            odds, levels_db = (sounds.VOICES, (-18, -6)) if number else (sounds.NOISES, (0, 0))
        elif twist == "beside a fan":
            odds, levels_db = sounds.VOICES if number else sounds.NOISES, (-5, 0)
        sound = sounds.random_sound(random, odds, times_s, voices)
        sound *= _turns(random, times_s) if takes_turns and random.random() < 0.85 else 1
        heard = heard_from(random, sound, course_m, array, None if is_free_field else room)
        if twist == "one echo":
            heard += _echo(random, sound, course_m[0], array)
        samples += at_level(random, *levels_db, heard)
    samples[: len(samples) // 4 * (twist == "switched on")] = 0  # as a recorder or a noise gate may begin
    top = abs(samples).max() * (random.uniform(0.1, 0.7) if random.random() < 0.15 and roughness else 1)
    options = _options(random, plane_m, rate)
    if twist == "low band":
        options["band"] = random.uniform(40, 100), random.uniform(400, 2000)
    return Scene(kind, Array(nominal_m), rate, 0.05 * samples.clip(-top, top), courses_m, options)


def _positions_m(random: Random, kind: str) -> np.ndarray:
    if kind == "line":
        count = random.choice([2, 2, 3, 4, 4, 4, 5, 6, 6, 8, 8, 12, 16])
        spacing_m = random.uniform(0.02, 0.08) * (2 if count < 4 and random.random() < 0.6 else 1)
        uneven = random.integers(1, 4, count).cumsum() / 2
        array = line(uneven if random.random() < 0.15 else count, spacing_m)
    elif kind == "long line":
        array = line(random.choice([15, 16, 24, 32, 32]), random.uniform(0.025, 0.06))
    elif kind == "ring":
        array = ring(random.choice([3, 3, 4, 4, 4, 6, 6, 8, 8, 16]), random.uniform(0.05, 0.25))
        if len(array) == 6 and random.random() < 0.5:
            array = Array(np.r_[array.positions, [[0, 0, 0]]])
    elif kind == "grid" or (kind == "camera" and random.random() < 0.55):
        array = grid(*random.choice([(4, 4), (4, 4), (4, 4), (2, 3), (3, 3), (6, 6)]), random.uniform(0.03, 0.05))
    elif kind == "camera":
        array = spiral(random.choice([8, 12, 16, 24, 40, 64]), random.uniform(0.2, 0.7) * random.choice([1, 1, 2]))
    elif random.random() < 0.75:
        array = Array(sphere_points(random.choice([4, 4, 6, 6, 8, 12, 19, 32])) * random.uniform(0.02, 0.12))
    else:
        cube = np.array(list(np.ndindex(2, 2, 2)))
        array = Array((cube if random.random() < 0.5 else random.random((7, 3))) * random.uniform(0.06, 0.25))
    return array.centred_m


def random_places_m(
    random: Random, kind: str, count: int, room: Room, nominal_m: np.ndarray, plane_m: float | None, is_free: bool
) -> np.ndarray:
    """Return up to `count` places that the array has a chance to tell apart."""
    size_m, is_line = 2 * np.linalg.norm(nominal_m, axis=1).max(), "line" in kind
    apart = np.clip(0.07 / size_m, 0.1, 0.45) if kind in ("camera", "long line") or random.random() < 0.3 else 0.45
    places_m, marks = list[np.ndarray](), list[np.ndarray]()
    for _ in range(100 * count):
        azimuth = random.uniform(0.3, np.pi - 0.3) if is_line else random.uniform(0, 2 * np.pi)
        elevation = random.uniform(*{"solid": (-0.7, 0.9), "camera": (0.6, 1.57)}.get(kind, (0, 0.6)))
        if is_free and kind in ("ring", "grid") and random.random() < 0.5:
            elevation = random.uniform(0.5, 1.4)
        elif is_line:
            elevation = random.choice([0, random.uniform(-0.1, 0.3)])
        vector = np.array([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)])
        distance_m = max(random.uniform(0.5, 3.2), 0.7 * size_m) * (random.choice([1, 30]) if is_free else 1)
        distance_m *= 1000 if is_free and size_m > 2.5 else 1
        place_m = vector * (plane_m / vector[2] if plane_m else distance_m)
        on_table = kind in ("ring", "grid") and elevation < 0.6
        mark = (
            vector * [1, 0, 0] if is_line else np.array([np.cos(azimuth), np.sin(azimuth), 0]) if on_table else vector
        )
        is_clear = all(np.linalg.norm(mark - other) > apart * (0.7 if is_line else 1) for other in marks)
        if is_clear and (is_free or room.holds(place_m)):
            places_m.append(place_m)
            marks.append(mark)
        if len(places_m) == min(count, max(len(nominal_m), 2)):
            break
    return np.reshape(places_m, (-1, 3))


def beside(random: Random, place_m: np.ndarray, farther: float) -> np.ndarray:
    """Return a place at the same height, 16° to 46° to one side, and so many times as far out."""
    turn = np.exp(1j * random.choice([-1, 1]) * random.uniform(0.28, 0.8))
    beside_m = complex(*place_m[:2]) * turn * farther
    return np.array([beside_m.real, beside_m.imag, place_m[2]])


def _between(one_m: np.ndarray, other_m: np.ndarray, is_solid: bool) -> np.ndarray:
    """Return the place midway between two, in the direction cosines that the array tells."""
    middle = (one_m / np.linalg.norm(one_m) + other_m / np.linalg.norm(other_m)) / 2
    if not is_solid:
        middle[2] = np.sqrt(1 - middle[:2] @ middle[:2])
    return middle / np.linalg.norm(middle) * np.linalg.norm(one_m)


def _turns(random: Random, times_s: np.ndarray) -> np.ndarray:
    """Tell when a source sounds: in one stretch or, in a long take, in a few."""
    sounding = np.zeros(len(times_s), bool)
    for _ in range(random.integers(1, 2 + times_s[-1] // 8)):
        length_s = random.uniform(0.25, 0.6) * min(times_s[-1], 8)
        start_s = random.uniform(0, times_s[-1] - length_s)
        sounding |= (times_s >= start_s) & (times_s < start_s + length_s)
    return sounding


def heard_from(
    random: Random, sound: np.ndarray, course_m: np.ndarray, array: RealArray, room: Room | None
) -> np.ndarray:
    """A source that moves keeps the echoes of where it started."""
    start_m, end_m = course_m
    moves, distance_m = (start_m != end_m).any(), np.linalg.norm(start_m)
    response = array.response(start_m, scatters=True) * (not moves)
    if room:
        response += room.echoes(random, array, start_m)
    lag = round(distance_m / SPEED * array.rate) - 200  # a far source is heard at once
    responses = np.roll(array.impulse_responses(response), -max(lag, 0), axis=0)
    heard = scipy.signal.oaconvolve(sound[:, None], responses, axes=0)[: len(sound)]
    if moves:
        fine, samples = scipy.signal.resample(sound, 4 * len(sound)), np.arange(len(sound))
        places_m = np.linspace(start_m, end_m, len(sound))
        for microphone, position_m in enumerate(array.positions_m):
            paths_m = np.linalg.norm(places_m - position_m, axis=1)
            sent = samples - paths_m / SPEED * array.rate + max(lag, 0)
            heard[:, microphone] += np.interp(4 * sent, np.arange(len(fine)), fine) / np.maximum(paths_m, 0.3)
    return heard


def _echo(random: Random, sound: np.ndarray, place_m: np.ndarray, array: RealArray) -> np.ndarray:
    """Return a reflection from above, which comes up to 80 ms late."""
    distance_m = np.linalg.norm(place_m)
    image_m = place_m + np.array([0, 0, random.uniform(0.5, 2) * distance_m])
    late = np.pad(sound, (round(random.uniform(0.004, 0.08) * array.rate), 0))[: len(sound)]
    course_m = np.tile(image_m * distance_m / np.linalg.norm(image_m), (2, 1))
    return np.float32(random.uniform(0.3, 0.9)) * heard_from(random, late, course_m, array, None)


def _noise(random: Random, array: RealArray, count: int, is_free_field: bool, common: bool) -> np.ndarray:
    """Return the microphones' own noise, the room's, and perhaps some that is common to all channels."""
    loudest_db = 0 if random.random() < 0.1 else -20
    samples = at_level(random, -60, loudest_db, random.standard_normal((count, len(array.gains)), np.float32))
    if not is_free_field:
        tilt = (array.hz + 200).astype(np.float32) ** -random.uniform(0.3, 1)
        spectra = (array.diffuse(random) * tilt for _ in range(min(count // array.taps + 1, 7)))
        hum = np.concatenate([array.impulse_responses(spectrum) for spectrum in spectra])
        samples += at_level(random, -45, -8, np.resize(hum, samples.shape))
    if common:
        samples += at_level(random, -25, 0, random.standard_normal((count, 1), np.float32))
    return samples


def at_level(random: Random, lowest_db: float, highest_db: float, signals: np.ndarray) -> np.ndarray:
    return signals * np.float32(10 ** (random.uniform(lowest_db, highest_db) / 20) / (signals.std() + 1e-12))


def _options(random: Random, plane_m: float | None, rate: int) -> dict[str, Any]:
    options: dict[str, Any] = {"plane_m": plane_m}
    if random.random() < 0.12:
        low_hz = 300 * 10 ** random.random()
        options["band"] = low_hz, min(low_hz * random.choice([1.26, 2, 4, 8]), 0.45 * rate)
    if random.random() < 0.1:
        options["averaging_s"] = random.choice([0, 0.1, 0.5, 1])
    return options
