"""One signal for each track of a recording. Its turns and directions guide a mixture, fitted a stretch at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beamscope.frontend.csm import live_microphones
from beamscope.frontend.recording import Recording
from beamscope.geometry.array import Array
from beamscope.plan.settings import Settings
from beamscope.separation.channels import OVERLAP, Channels, Synthesis
from beamscope.separation.microphones import Microphones
from beamscope.separation.mixture import ROOM_GUIDE, TINY, MixedCells, inverted
from beamscope.separation.wiener import modelled, wiener_weights
from beamscope.track.trails import Trail

_FRAME_S = 0.085  # at least: the more of a room's echoes a frame holds, the better one shape describes a source
_MOST_SAMPLES = 16000  # in a frame, which bounds the memory at ultrasonic rates
_STRETCH_FRAMES = 256  # about 8 s
_CONTEXT_FRAMES = 48  # each way; those who overlap within a stretch are often alone just outside it
_MOST_CHANNELS = 8
_ITERATIONS = 3
_MASK_FLOOR = 0.5  # a deeper mask takes more from the voice than from its rivals
_VALUES_AT_ONCE = 2**18  # of z zᴴ, to stay in the processor's cache
_BEFORE_S, _AFTER_S = 0.3, 0.5  # around a turn: soft first sounds, and last ones with their echo
_FADE_S = 0.1
_STRIDE = math.radians(25)  # a walker gets a new class this often


class _Place(NamedTuple):
    """A class of the mixture: a track, while it is near one direction."""

    source_id: int
    vector: np.ndarray
    guide: np.ndarray  # from 0 to 1 in each frame


class Guided:
    """Each signal is its source as the first live microphone heard it, and silent between its turns."""

    def __init__(self, recording: Recording, array: Array, settings: Settings, trails: Sequence[Trail]) -> None:
        self._recording, self._trails, self._span = recording, trails, array.axes.span
        self._microphones = Microphones(
            array, recording.sample_rate, settings, min(_FRAME_S, _MOST_SAMPLES / recording.sample_rate)
        )
        self._hop = self._microphones.frame // OVERLAP
        self._channels: dict[bytes, Channels] = {}

    def blocks(self, samples: range) -> Iterator[dict[int, np.ndarray]]:
        """Yield the next float32 samples of every track, by its number, until `samples` is covered."""
        hop, early = self._hop, OVERLAP - 1  # so many frames start before the first sample and still hold it
        starts = range(samples.start - early * hop, samples.stop, hop)
        syntheses = {trail.source_id: Synthesis(self._microphones.frame) for trail in self._trails}
        for first in range(0, len(starts), _STRETCH_FRAMES):
            before = min(first, _CONTEXT_FRAMES)
            stretch = starts[first : first + _STRETCH_FRAMES]
            around = starts[first - before : first + _STRETCH_FRAMES + _CONTEXT_FRAMES]
            spectra = self._separated(around, slice(before, before + len(stretch)), samples)
            silence = np.zeros((self._microphones.frame // 2 + 1, len(stretch)), np.complex64)
            wanted = slice(max(samples.start - stretch.start, 0), samples.stop - stretch.start)
            yield {key: synthesis.samples(spectra.get(key, silence))[wanted] for key, synthesis in syntheses.items()}

    def _separated(self, starts: range, kept: slice, samples: range) -> dict[int, np.ndarray]:
        """Fit the mixture to the frames at `starts`, and return the spectra of the `kept` ones for those who sound."""
        times_s = (np.array(starts) + self._microphones.frame / 2) / self._recording.sample_rate
        places = [place for trail in self._trails for place in _places(trail, times_s, self._span)]
        if not any(place.guide[kept].any() for place in places):
            return {}
        places.sort(key=lambda place: -place.guide[kept].sum())
        vectors = np.array([place.vector for place in places])
        signals = self._signals(range(starts[0], starts[-1] + self._microphones.frame), samples)
        channels = self._channels_of(live_microphones(np.array([signal.var() for signal in signals])))
        channels.aim(vectors)
        spectra, waves = channels.spectra(signals), channels.waves(vectors)
        expected = np.concatenate([channels.expected(waves), channels.room], axis=1)
        separated = {place.source_id: np.zeros_like(spectra[:, kept, 0]) for place in places}
        step = max(_VALUES_AT_ONCE // (len(starts) * channels.count**2), 1)
        for bins in (slice(first, first + step) for first in range(0, len(spectra), step)):
            for source_id, part in _parts(spectra[bins], waves[bins], expected[bins], places, kept):
                separated[source_id][bins] += part
        return separated

    def _signals(self, wanted: range, samples: range) -> np.ndarray:
        """Return (microphones, samples). Beyond `samples` each holds its last value, so that an offset has no step."""
        signals = np.empty((self._microphones.count, len(wanted)), np.float32)
        first, last = max(wanted.start, samples.start), min(wanted.stop, samples.stop)
        for start in range(first, last, self._microphones.frame):
            block = self._recording.read(start, min(self._microphones.frame, last - start))
            signals[:, start - wanted.start :][:, : len(block)] = self._microphones.pick(block)
        first, last = first - wanted.start, last - wanted.start
        signals[:, :first], signals[:, last:] = signals[:, first, None], signals[:, last - 1, None]
        return signals

    def _channels_of(self, alive: np.ndarray) -> Channels:
        if (key := alive.tobytes()) not in self._channels:
            self._channels = {key: Channels(self._microphones, alive, _MOST_CHANNELS)}
        return self._channels[key]


def _places(trail: Trail, times_s: np.ndarray, span: np.ndarray) -> list[_Place]:
    """Return one place for a source that stays, and for a walker several, each fading into the next."""
    sounding = np.zeros(len(times_s))
    for _, start_s, end_s in trail.turns:
        if start_s - _BEFORE_S < times_s[-1] and end_s + _AFTER_S > times_s[0]:
            within_s = np.minimum(times_s - start_s + _BEFORE_S, end_s + _AFTER_S - times_s)
            sounding = np.maximum(sounding, np.minimum(within_s / _FADE_S, 1))
    if not sounding.any():
        return []
    vectors = trail.vectors_at(times_s)
    seen = vectors @ span.T  # what the array tells apart
    anchors = [int(np.flatnonzero(sounding)[0])]
    while True:
        apart = np.linalg.norm(seen - seen[anchors, None], axis=-1)
        if not len(beyond := np.flatnonzero((apart.min(axis=0) > 0.8 * _STRIDE) & (sounding > 0))):
            break
        anchors.append(int(beyond[0]))
    guides = np.maximum(1 - apart / _STRIDE, 0)
    guides *= sounding / np.maximum(guides.sum(axis=0), 1e-9)
    middles = guides @ vectors
    middles /= np.linalg.norm(middles, axis=1, keepdims=True)
    return [_Place(trail.source_id, *place) for place in zip(middles, guides.astype(np.float32), strict=True)]


def _parts(
    spectra: np.ndarray, waves: np.ndarray, expected: np.ndarray, places: list[_Place], kept: slice
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each place's track, and its part of the `kept` frames."""
    cells = MixedCells(spectra)
    guides = np.array([*(place.guide for place in places), np.full(spectra.shape[1], ROOM_GUIDE)], np.float32)
    shares, misfits = cells.shares(inverted(expected), guides)
    for _ in range(_ITERATIONS):
        shares, misfits = cells.shares(inverted(expected, cells.shapes(shares, misfits)), guides)
    powers = cells.powers[:, 0].astype(float)
    for index, (source_id, _, guide) in enumerate(places):
        if not guide[kept].any():
            continue
        same = np.array([place.source_id == source_id for place in places])
        mask = shares[:, np.flatnonzero(same)].sum(axis=1)
        # Only those who sound at the same time are worth cancelling.
        own, rest = cells.summed(np.stack([mask, 1 - mask], axis=1) * (cells.powers * guide)).swapaxes(0, 1)
        overlaps = guides[:-1] @ guide * ~same
        rivals = np.argsort(-overlaps)[: np.count_nonzero(overlaps)]
        peakiness = powers**2 @ guide * guide.sum() / ((powers @ guide) ** 2 + TINY)
        model = modelled(own + rest, peakiness, waves[:, [index, *rivals]], expected[:, -1])
        beam = (spectra[:, kept] @ wiener_weights(own, rest, model).conj()[..., None])[..., 0]
        yield source_id, beam * (np.maximum(mask[:, kept], np.maximum(model.trust, _MASK_FLOOR)[:, None]) * guide[kept])
