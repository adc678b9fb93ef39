"""A scene as a recording: each microphone hears each source, delayed by exactly its travel time."""

from dataclasses import replace
from functools import partial

import numpy as np

from beamscope.base.documents import blaming
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.simulate.baseband import Baseband
from beamscope.simulate.scene import Scene, SceneSource
from beamscope.simulate.signals import Signal

MAX_SPREAD_S = 1.0  # of one sound's arrival times

_CHUNK = 1024  # frames made at once, always from a multiple of this, so that reads can be cut anywhere
_NEAREST_M = 0.001
_ANGLE_ELEVATION_DEG = 30.0


class Simulator:
    """A `Recording` of a scene, on the scene's own array or on another.

    The microphones are on their mapped channels, and have the very errors that the array's calibration corrects.
    An array with a carrier gives I/Q, in which a source's delays are turns of the phase at its middle frequency.
    """

    simulated = True

    def __init__(self, scene: Scene, array: Array | None = None) -> None:
        self.scene = scene
        self._array = array or scene.array or Array.load("ula32")
        self.array: Array | None = self._array
        self.name = scene.name
        self.sample_rate: float = scene.sample_rate
        self.channel_count = self._array.least_channels
        self.sample_count = round(scene.duration_s * scene.sample_rate)
        self.warnings: list[str] = []
        if 2 * np.linalg.norm(self._array.centred_m, axis=1).max() > MAX_SPREAD_S * self._array.speed_of_sound:
            raise InputError(f"the array is too large to simulate: sound needs over {MAX_SPREAD_S:g} s to cross it")
        self._columns = self._array.columns(self.channel_count)
        self._sources = list(scene.sources)
        self.carrier_hz = self._array.carrier_hz
        if self._array.wave == "radio" and not self.carrier_hz:
            raise InputError("a radio array is simulated at a carrier: give carrier_hz in its file, or --carrier HZ")
        self._signals: list[Signal] = []
        self._basebands: list[Baseband] = []
        for number, source in enumerate(scene.sources, 1):
            random = partial(_random, scene.seed, number)
            with blaming(f"source {number}"):
                if self.carrier_hz:
                    self._basebands.append(Baseband(source, self.sample_rate, self.carrier_hz, random))
                else:
                    self._signals.append(Signal(source, self.sample_rate, random))
        self._latest: tuple[int, tuple[SceneSource, ...], np.ndarray] | None = None

    def read(self, start: int, count: int) -> np.ndarray:
        stop = max(min(start + count, self.sample_count), start)
        block = np.empty((stop - start, self.channel_count), np.complex64 if self.carrier_hz else np.float32)
        for first in range(start - start % _CHUNK, stop, _CHUNK):
            part = self._chunk(first)[max(start - first, 0) : stop - first]
            block[max(first - start, 0) :][: len(part)] = part
        return block

    def reopen(self) -> "Simulator":
        """Sources that were moved stay where they are now."""
        return Simulator(replace(self.scene, sources=tuple(self._sources)), self._array)

    def close(self) -> None:
        """There is nothing to release."""

    def directions_at(self, time_s: float) -> list[Direction]:
        """Return each source's true direction, as this array reports it."""
        vectors = [self._vectors(source, np.array([time_s]))[0] for source in tuple(self._sources)]
        return [self._array.axes.direction(vector) for vector in vectors]

    def move_source(self, index: int, direction: Direction) -> None:
        """Put a source somewhere and hold it there. Safe from any thread, since a chunk reads the list only once."""
        self._sources[index] = replace(self._sources[index], direction=tuple(direction), to=None)

    def _chunk(self, first: int) -> np.ndarray:
        sources = tuple(self._sources)
        if self._latest is None or self._latest[:2] != (first, sources):
            self._latest = first, sources, (self._render_iq if self.carrier_hz else self._render)(first, sources)
        return self._latest[2]

    def _render(self, first: int, sources: tuple[SceneSource, ...]) -> np.ndarray:
        channels = np.zeros((self.channel_count, _CHUNK), np.float32)
        if self.scene.noise_db is not None:
            _random(self.scene.seed, 0, first).standard_normal(dtype=np.float32, out=channels)
            channels *= 10 ** (self.scene.noise_db / 20)
        ends_s = np.array([first, first + _CHUNK]) / self.sample_rate
        for source, signal in zip(sources, self._signals, strict=True):
            delays_s, gains = self._paths(source, ends_s)
            emitted_s = ends_s[:, None] - delays_s  # in between, the delays change at a steady pace
            heard = signal.along(emitted_s[0], (emitted_s[1] - emitted_s[0]) / _CHUNK, _CHUNK)
            steady = np.array_equal(*gains)
            heard *= gains[0][:, None] if steady else np.linspace(gains[0], gains[1], _CHUNK, endpoint=False, axis=1)
            channels[self._columns] += heard
        return channels.T

    def _render_iq(self, first: int, sources: tuple[SceneSource, ...]) -> np.ndarray:
        samples = np.zeros((_CHUNK, self.channel_count), np.complex64)
        if self.scene.noise_db is not None:
            _random(self.scene.seed, 0, first).standard_normal(dtype=np.float32, out=samples.view(np.float32))
            samples *= 10 ** (self.scene.noise_db / 20) / 2**0.5
        offsets = np.radians(self._array.phases_deg or 0.0)
        for source, signal in zip(sources, self._basebands, strict=True):
            delays_s, gains = self._paths(source, np.array([(first + _CHUNK / 2) / self.sample_rate]))
            wave = np.zeros(self.channel_count, np.complex64)
            wave[self._columns] = gains[0] * np.exp(1j * (offsets - 2 * np.pi * signal.frequency_hz * delays_s[0]))
            samples += signal.read(first, _CHUNK).astype(np.complex64)[:, None] * wave
        return samples

    def _paths(self, source: SceneSource, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return delays from the array's centre, and gains, shaped (times, microphones)."""
        array, vectors = self._array, self._vectors(source, times_s)
        if source.distance_m is None:
            further_m = -vectors @ array.centred_m.T
            spreading = np.ones_like(further_m)
        else:
            ranges_m = np.linalg.norm(source.distance_m * vectors[:, None] - array.centred_m, axis=-1)
            further_m, spreading = ranges_m - source.distance_m, source.distance_m / np.maximum(ranges_m, _NEAREST_M)
        gains = spreading * 10 ** (source.level_db / 20) / array.signed_gains
        return further_m / array.speed_of_sound - np.array(array.delays_s or 0.0), gains.astype(np.float32)

    def _vectors(self, source: SceneSource, times_s: np.ndarray) -> np.ndarray:
        """Point at the source. Any scene plays on any array: off a line, an angle is taken from +y toward +x."""
        directions, axes = source.directions(times_s, self.scene.duration_s), self._array.axes
        if directions.shape[1] == 1:
            if axes.kind == "line":
                return axes.vectors(directions)
            directions = np.column_stack([90 - directions, np.full(len(times_s), _ANGLE_ELEVATION_DEG)])
        return replace(axes, kind="solid").vectors(directions)


def _random(seed: int, *keys: int) -> np.random.Generator:
    return np.random.default_rng([seed, len(keys), *(key % 2**64 for key in keys)])
