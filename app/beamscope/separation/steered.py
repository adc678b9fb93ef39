"""A beam for listening as the samples come in."""

import numpy as np

from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.plan.settings import Settings
from beamscope.separation.filters import FilterAndSum
from beamscope.separation.heard import Heard
from beamscope.separation.microphones import Microphones
from beamscope.separation.weights import beam_weights

_FRAME_S = 0.02  # short, for little latency
_MEMORY_S = 2.0
_ADAPT_HOPS = 32  # about a third of a second
_NEARBY = np.cos(np.radians(5))  # weights serve this far from their direction until the next adaptation


class SteeredBeam:
    """Unit gain toward one direction, at first the front: MVDR if that is the estimator, else delay-and-sum."""

    def __init__(self, array: Array, sample_rate: float, settings: Settings) -> None:
        self._microphones = Microphones(array, sample_rate, settings, _FRAME_S)
        self._heard = Heard(self._microphones, correlate=settings.estimator == "mvdr", memory_s=_MEMORY_S)
        self._filters = FilterAndSum(self._microphones)
        self._axes = array.axes
        self._direction = array.axes.direction(array.axes.front)
        self._arrival = self._microphones.arrival(self._direction)
        self._weights: np.ndarray | None = None
        self._weighted_toward = array.axes.front
        self._tuned = False
        count, hop = self._microphones.count, self._microphones.hop
        self._waiting = np.zeros((count, 0), np.float32)
        self._unheard: list[np.ndarray] = []
        self._ready = np.zeros(hop, np.float32)
        self._offsets = np.zeros((count, 1), np.float32)
        self._hop_count = 0
        self.latency_frames = self._filters.delay + hop  # behind the sound at the array's centre

    def steer(self, direction: Direction) -> None:
        """Fade over to another direction."""
        if tuple(direction) != self._direction:
            self._arrival = self._microphones.arrival(direction)
            self._direction, self._tuned = tuple(direction), False
            if self._axes.vectors(direction) @ self._weighted_toward < _NEARBY:
                self._weights = None

    def process(self, block: np.ndarray) -> np.ndarray:
        """Turn (frames, all input channels) into as many samples of the beam, however the stream is cut."""
        hop = self._microphones.hop
        signals = np.concatenate([self._waiting, self._microphones.pick(np.asarray(block))], axis=1)
        starts = range(0, signals.shape[1] - hop + 1, hop)
        beam = np.concatenate([self._ready, *(self._next_hop(signals[:, start : start + hop]) for start in starts)])
        self._waiting, self._ready = signals[:, len(starts) * hop :].copy(), beam[len(block) :].copy()
        return beam[: len(block)]

    def _next_hop(self, signals: np.ndarray) -> np.ndarray:
        self._hop_count += 1
        self._unheard.append(signals)
        if self._hop_count % _ADAPT_HOPS == 0 or self._hop_count in (4, 8, 16):  # learn sooner at the start
            alive = self._heard.alive
            self._heard.hear(np.concatenate(self._unheard, axis=1), self._arrival)
            self._unheard.clear()
            if self._heard.covariance is not None or not np.array_equal(alive, self._heard.alive):
                self._weights = None
        if self._weights is None:
            self._weights = beam_weights(self._microphones, self._arrival, self._heard)
            self._weighted_toward, self._tuned = self._axes.vectors(self._direction), False
        if not self._tuned:
            self._filters.tune(self._weights, self._arrival)
            self._tuned = True
        return self._filters.process(self._without_offsets(signals))

    def _without_offsets(self, signals: np.ndarray) -> np.ndarray:
        """Subtract each microphone's running mean, gliding so that it has no steps."""
        hop = self._microphones.hop
        share = max(1 / self._hop_count, hop / (_MEMORY_S * self._microphones.sample_rate))
        before = self._offsets
        self._offsets = before + share * (signals.mean(axis=1, keepdims=True) - before)
        return signals - before - (self._offsets - before) * np.linspace(0, 1, hop, endpoint=False, dtype=np.float32)
