"""A whole recording's beam: as long as the recording, and in time with the array's centre."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise

import numpy as np

from beamscope.frontend.recording import Recording
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.geometry.limits import array_warnings, channel_warnings
from beamscope.plan.settings import Settings
from beamscope.separation.filters import FilterAndSum
from beamscope.separation.heard import Heard
from beamscope.separation.microphones import Microphones
from beamscope.separation.weights import beam_weights

_FRAME_S = 0.04  # long, to resolve the low frequencies at which a rival is hardest to null
_STRETCH_S = 8.0  # long enough for steady weights, short enough to follow a changing scene
_BLOCK_FRAMES = 2**14


class Extraction:
    """Reads each stretch of a recording twice: first to choose the weights, then to apply them."""

    def __init__(
        self, recording: Recording, array: Array, direction: Direction, settings: Settings, samples: range | None = None
    ) -> None:
        """The beam is MVDR if that is the estimator, and otherwise delay-and-sum."""
        array.columns(recording.channel_count)
        self._recording, self._array = recording, array
        self._adaptive = settings.estimator == "mvdr"
        frame_s = _FRAME_S if len(array) <= 64 else _FRAME_S / 2  # a large array's covariance is bulky
        self._microphones = Microphones(array, recording.sample_rate, settings, frame_s)
        self._arrival = self._microphones.arrival(direction)
        self._offsets = np.zeros(self._microphones.count, np.float32)
        self._dead = np.zeros(self._microphones.count, bool)
        samples = range(recording.sample_count) if samples is None else samples
        self.sample_count, self._first = len(samples), samples.start
        self._available = recording.sample_count - samples.start  # the last filters reach a little past `samples`

    def blocks(self, on_progress: Callable[[float], None] = lambda share: None) -> Iterator[np.ndarray]:
        """Yield the beam as mono float32, `sample_count` samples in all."""
        filters, hop = FilterAndSum(self._microphones), self._microphones.hop
        hop_count = -(-(self.sample_count + filters.delay) // hop)
        stretch_count = int(
            np.clip(round(self.sample_count / self._microphones.sample_rate / _STRETCH_S), 1, hop_count)
        )
        edges = [hop * (hop_count * index // stretch_count) for index in range(stretch_count + 1)]
        self._offsets = self._find_offsets(edges[1])
        position = -filters.delay
        for start, stop in pairwise(edges):
            heard = Heard(self._microphones, correlate=self._adaptive)
            for signals in self._signals(start, min(stop, self.sample_count)):
                heard.hear(signals, self._arrival)
            self._dead |= ~heard.alive
            filters.tune(beam_weights(self._microphones, self._arrival, heard), self._arrival)
            for signals in self._signals(start, stop):
                beam = filters.process(signals)
                times = position + np.arange(len(beam))
                position += len(beam)
                wanted = (times >= 0) & (times < self.sample_count)
                if wanted.any():
                    on_progress(min(position / self.sample_count, 1))
                    yield beam[wanted] / self._share_recorded(times[wanted], heard.alive)

    def warnings(self) -> list[str]:
        """Say what may have spoilt the beam so far."""
        array, channel_count = self._array, self._recording.channel_count
        warnings = array_warnings(array)  # none of aliasing: a beam is still right where it aliases
        warnings += channel_warnings(array, channel_count)
        if len(dead := self._microphones.kept[self._dead] + 1):
            warnings.append(f"left out while over 20 dB quieter than the rest: microphone {', '.join(map(str, dead))}")
        if self._microphones.damaged:
            warnings.append("the recording has samples that are not finite numbers; they were taken as silence")
        return warnings

    def _signals(self, start: int, stop: int) -> Iterator[np.ndarray]:
        """Yield (microphones, frames) in whole hops, if that much is asked for, with zeros past the end."""
        step = max(_BLOCK_FRAMES, self._microphones.hop)
        for first in range(start, stop, step):
            signals = np.zeros((self._microphones.count, min(step, stop - first)), np.float32)
            if first < self._available:
                block = self._recording.read(self._first + first, signals.shape[1])
                signals[:, : len(block)] = self._microphones.pick(block, self._offsets)
            yield signals

    def _find_offsets(self, stop: int) -> np.ndarray:
        """Measure each microphone's DC offset, which would start and end the beam with a thump."""
        stop = min(stop, self._available)
        total = sum(signals.sum(axis=1, dtype=float) for signals in self._signals(0, stop))
        return (self._offsets + total / max(stop, 1)).astype(np.float32)

    def _share_recorded(self, times: np.ndarray, alive: np.ndarray) -> np.ndarray | float:
        """Return the beam's gain at the recording's ends, where some microphones heard the sound too soon or late."""
        length, margin = self._available, self._microphones.frame // 8
        if times[0] > margin and times[-1] < length - margin:
            return 1.0
        shares = self._arrival.amplitudes**2 * alive
        heard = np.rint(times[:, None] + self._arrival.lags)
        return np.maximum(((heard >= 0) & (heard < length)) @ shares / shares.sum(), 0.1).astype(np.float32)


def band_limited(
    blocks: Iterable[np.ndarray], band_hz: tuple[float, float], sample_rate: float
) -> Iterator[np.ndarray]:
    """Keep a band at unit gain, with no delay and no change of length. The slopes lie outside it."""
    from scipy import signal

    low, high = band_hz
    slope_hz = float(np.clip(low / 2 or 50, 5, 50))
    count, beta = signal.kaiserord(60, slope_hz / (sample_rate / 2))
    reach = count // 2
    times = np.arange(-reach, reach + 1)
    below, above = max(low - slope_hz / 2, 0) * 2 / sample_rate, min((high + slope_hz / 2) * 2 / sample_rate, 1)
    taps = (above * np.sinc(above * times) - below * np.sinc(below * times)) * np.kaiser(len(times), beta)
    pending = np.zeros(reach)
    for block in chain(blocks, [np.zeros(reach)]):
        pending = np.concatenate([pending, block])
        if len(pending) >= len(taps):
            yield signal.fftconvolve(pending, taps, mode="valid").astype(np.float32)
            pending = pending[-2 * reach :]
