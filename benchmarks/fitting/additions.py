"""What a real take holds besides the scene that it was made for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.signal

from benchmarks.fitting import sounds
from benchmarks.fitting.acoustics import RealArray, Room
from benchmarks.fitting.scenes import (
    FACING_SIDEWAYS,
    TWISTS,
    Scene,
    at_level,
    beside,
    heard_from,
    random_places_m,
    staged,
)
from benchmarks.fitting.sounds import Random


def simulate(voices: Sequence[np.ndarray], seed: int) -> Scene:
    return _in_use(np.random.default_rng([20, seed]), _recorded(np.random.default_rng([19, seed]), voices))


def _in_use(random: Random, scene: Scene) -> Scene:
    if len(scene.array) <= 16 and random.random() < 0.06:
        return _with_background(random, scene)
    if len(scene.array) > 4 and random.random() < 0.03:  # one microphone is dead
        is_live = np.arange(len(scene.array)) != random.integers(len(scene.array))
        return replace(scene, samples=scene.samples * is_live)
    return scene


def _recorded(random: Random, voices: Sequence[np.ndarray]) -> Scene:
    twist = str(sounds.choose(random, TWISTS))
    scene = staged(random, voices, twist)
    if twist not in ("", "meeting") or not len(scene.courses_m):
        return scene
    scene = _with_fan(random, scene, is_near=twist == "meeting")
    return _with_pickup(random, _with_bystanders(random, scene, voices))


def _with_fan(random: Random, scene: Scene, is_near: bool) -> Scene:
    """Add a steady sound that is mostly heard while the others pause.

    In a long take it is a source. In a short one, which is made for some other sound, a faint one is incidental.
    """
    count = len(scene.samples)
    is_long = count > 6 * scene.sample_rate
    if scene.kind == "camera" or random.random() >= (0.7 if is_long else 0.25 * (count > 2 * scene.sample_rate)):
        return scene
    array, room, places_m = _elsewhere(random, scene, 1)
    if is_near:
        near_m = beside(random, scene.courses_m[0, 0], random.uniform(1, 2.5))
        places_m = near_m[None] if room.holds(near_m) else places_m
    others = scene.directions(0) * ([1, 0, 0] if "line" in scene.kind else 1)
    for place_m in places_m:
        direction = place_m / np.linalg.norm(place_m)
        if np.linalg.norm(others - direction * ([1, 0, 0] if "line" in scene.kind else 1), axis=1).min() > 0.25:
            course_m, level_db = np.array([place_m, place_m]), random.uniform(-18 if is_long else -22, -3)
            heard = heard_from(
                random, sounds.noise(random, np.arange(count) / scene.sample_rate), course_m, array, room
            )
            samples = (
                scene.samples + at_level(random, level_db, level_db, heard).astype(np.float32) * scene.samples.std()
            )
            if is_long or level_db > -10:
                return replace(scene, samples=samples, courses_m=np.concatenate([scene.courses_m, [course_m]]))
            return replace(scene, samples=samples, bystanders=direction[None])
    return scene


def _with_bystanders(random: Random, scene: Scene, voices: Sequence[np.ndarray]) -> Scene:
    """Add what a real take catches in its pauses: distant talk, a door, the ventilation."""
    count = len(scene.samples)
    if len(scene.array) > 16 or random.random() > 0.35:
        return scene
    array, room, places_m = _elsewhere(random, scene, 2)
    samples = scene.samples.copy()
    for place_m in places_m:
        sound = sounds.random_sound(random, sounds.INCIDENTAL, np.arange(count) / scene.sample_rate, voices)
        samples += (
            at_level(random, -36, -19, heard_from(random, sound, np.array([place_m, place_m]), array, room))
            * scene.samples.std()
        )
    directions = places_m / np.linalg.norm(places_m, axis=1, keepdims=True)
    return replace(scene, samples=samples, bystanders=np.r_[scene.bystanders, directions])


def _with_pickup(random: Random, scene: Scene) -> Scene:
    """Add what is no sound from any direction: wind, mains hum, a click as recording starts, and crosstalk."""
    samples, level = scene.samples.copy(), scene.samples.std()
    times_s = np.arange(len(samples)) / scene.sample_rate
    wind, mains, click, crosstalk = random.random(4) < 0.05
    if wind:
        gusts = scipy.signal.lfilter([1], [1, -1.96, 0.9604], random.normal(size=samples.shape), axis=0)
        samples += level * at_level(random, -15, 5, gusts * np.sin(random.uniform(1, 6) * times_s[:, None]) ** 2)
    if mains:
        buzz = np.sin(2 * np.pi * random.choice([50, 60]) * times_s) ** random.choice([3, 15])
        samples += level * at_level(random, -35, -10, buzz[:, None] * random.uniform(0.5, 1, len(scene.array)))
    if click:
        samples[: random.integers(1, 400)] += level * random.uniform(-10, 10)
    if crosstalk:
        samples += random.uniform(0.02, 0.15) * np.roll(samples, 1, axis=1)
    return replace(scene, samples=samples)


def _with_background(random: Random, scene: Scene) -> Scene:
    """Add steady noise, and 2 s of it alone to learn: from the room, or from the robot that holds the array."""
    alone = 2 * scene.sample_rate
    times_s = np.arange(alone + len(scene.samples)) / scene.sample_rate
    array, room, places_m = _elsewhere(random, scene, 2)
    if not len(places_m) or random.random() < 0.5:
        places_m = random.normal([0, 0, -0.2], 0.08, (random.integers(1, 4), 3))
    noise = sum(heard_from(random, sounds.noise(random, times_s), np.array([at, at]), array, room) for at in places_m)
    noise = (at_level(random, -12, 6, noise) * scene.samples.std()).astype(np.float32)
    return replace(scene, samples=scene.samples + noise[alone:], background=noise[:alone])


def _elsewhere(random: Random, scene: Scene, most: int) -> tuple[RealArray, Room, np.ndarray]:
    """Return acoustics and places for sounds that are added to a scene."""
    array = RealArray(random, scene.array.centred_m, scene.sample_rate, random.random(), housed=False)
    room = Room(random, FACING_SIDEWAYS if scene.kind == "camera" else np.eye(3), is_hall=False)
    count = random.integers(1, most + 1)
    return array, room, random_places_m(random, scene.kind, count, room, scene.array.centred_m, None, False)
