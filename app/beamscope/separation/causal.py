"""One track's sound as the samples come in: the mixture of `guided`, learning from the past alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamscope.frontend.csm import live_microphones
from beamscope.geometry.array import Array
from beamscope.plan.settings import Settings
from beamscope.separation.channels import OVERLAP, Channels, Synthesis
from beamscope.separation.microphones import Microphones
from beamscope.separation.mixture import ROOM_GUIDE, TINY, MixedCells, inverted
from beamscope.separation.wiener import modelled, wiener_weights
from beamscope.track.tracking import Track

_FRAME_S = 0.04  # at least; a frame is also the latency
_MOST_CHANNELS = 6  # fewer than for a file, to leave time for the analysis
_MOST_TRACKS = 5  # the one that is heard, and the rivals that sounded last
_LESSON_FRAMES = 24  # learnt from at once: about a third of a second
_MEMORY_S = 3.0  # of a source's own sounding time, so that a pause forgets nothing
_RIVAL_MEMORY_S = 1.0  # short, so that the filter spends itself on those who sound now
_MASK_FLOOR = 0.25  # deep, since a filter that knows only the past leaves more of a rival
_PRESENT_S = 0.2  # after a track was last active
_ABSENT_GUIDE = 0.03  # not zero: a voice starts a little before its track does
_FADE_S = 0.1  # of the floor, as a turn starts or ends
_ROOM = 0  # the last class; no track has this number


@dataclass
class _Class:
    vector: np.ndarray
    heard_s: float = -math.inf
    measured: np.ndarray | float = 0.0  # its shape so far
    inverse: np.ndarray | None = None


class TrackBeam:
    """Call `see` with each result's tracks, and `process` with each block. For one thread."""

    def __init__(self, array: Array, sample_rate: float, settings: Settings, source_id: int) -> None:
        self.source_id, self._axes = source_id, array.axes
        self._microphones = microphones = Microphones(array, sample_rate, settings, _FRAME_S)
        self._hop, self.latency_frames = microphones.frame // OVERLAP, microphones.frame
        self._synthesis = Synthesis(microphones.frame)
        self._waiting = np.zeros((microphones.count, microphones.frame - self._hop), np.float32)
        self._ready = np.zeros(self._hop, np.float32)
        self._time_s = self._presence = 0.0
        self._active: set[int] = set()
        self._powers = np.zeros(microphones.count)
        self._classes = {_ROOM: _Class(array.axes.front), source_id: _Class(array.axes.front)}
        self._start(np.ones(microphones.count, bool))

    def see(self, tracks: Sequence[Track]) -> None:
        self._active = {track.source_id for track in tracks if track.active}
        for track in tracks:
            if track.active or track.source_id == self.source_id:
                vector = self._axes.vectors(track.direction)
                known = self._classes.setdefault(track.source_id, _Class(vector))
                known.vector, known.heard_s = vector, self._time_s if track.active else known.heard_s
        self._classes = {key: self._classes[key] for key in (*self._by_recency()[:_MOST_TRACKS], _ROOM)}

    def process(self, block: np.ndarray) -> np.ndarray:
        """Turn (samples, all input channels) into as many samples of the track, `latency_frames` late."""
        signals = np.concatenate([self._waiting, self._microphones.pick(np.asarray(block))], axis=1)
        frame, parts = self._microphones.frame, [self._ready]
        while signals.shape[1] >= frame:
            count = min((signals.shape[1] - frame) // self._hop + 1, _LESSON_FRAMES - self._lesson_frames)
            parts.append(self._next_hops(signals[:, : frame + (count - 1) * self._hop]))
            signals = signals[:, count * self._hop :]
        sound = np.concatenate(parts)
        self._waiting, self._ready = signals.copy(), sound[len(block) :].copy()
        return sound[: len(block)]

    def _start(self, alive: np.ndarray) -> None:
        self._alive, self._channels = alive, Channels(self._microphones, alive, _MOST_CHANNELS)
        self._classes = {key: _Class(known.vector, known.heard_s) for key, known in self._classes.items()}
        self._own = self._rest = self._total = np.zeros_like(self._channels.room[:, 0])
        self._weights = np.zeros_like(self._own[..., 0])
        self._weights[:, 0] = 1  # until the first lesson, the mask works alone
        self._floors = np.full((len(self._weights), 1), _MASK_FLOOR, np.float32)
        self._moments = np.zeros((3, len(self._weights)))  # fading sums of each cell's 1, power and power²
        self._lesson: list[np.ndarray] = []
        self._lesson_frames = 0

    def _by_recency(self) -> list[int]:
        rivals = self._classes.keys() - {self.source_id, _ROOM}
        return [self.source_id, *sorted(rivals, key=lambda key: -self._classes[key].heard_s)]

    def _next_hops(self, signals: np.ndarray) -> np.ndarray:
        spectra = self._channels.spectra(signals)
        count, hop_s = spectra.shape[1], self._hop / self._microphones.sample_rate
        keys, guides = self._guides()
        mask = MixedCells(spectra).shares(self._inverses(keys), guides)[0][:, 0]
        fading = np.exp(-hop_s / _FADE_S * np.arange(1, count + 1, dtype=np.float32))
        presence = guides[0] + (self._presence - guides[0]) * fading
        beam = (spectra @ self._weights.conj()[..., None])[..., 0] * np.maximum(mask, self._floors * presence)
        self._time_s, self._presence = self._time_s + count * hop_s, presence[-1]
        self._powers += signals.var(axis=1) * count
        self._lesson.append(spectra)
        self._lesson_frames += count
        if self._lesson_frames == _LESSON_FRAMES:
            self._learn(_LESSON_FRAMES * hop_s)
        return self._synthesis.samples(beam)

    def _guides(self) -> tuple[list[int], np.ndarray]:
        """Return the classes in order, the heard track first and the room last, and their guides as a column."""
        keys = self._by_recency()
        for key in self._active.intersection(keys):  # however long a block is
            self._classes[key].heard_s = self._time_s
        guides = [1 if self._time_s - self._classes[key].heard_s < _PRESENT_S else _ABSENT_GUIDE for key in keys]
        return [*keys, _ROOM], np.array([*guides, ROOM_GUIDE], np.float32)[:, None]

    def _inverses(self, keys: list[int]) -> np.ndarray:
        inverses = []
        for key in keys:
            known = self._classes[key]
            if known.inverse is None:
                channels = self._channels
                expected = channels.room if key == _ROOM else channels.expected(channels.waves(known.vector[None]))
                known.inverse = inverted(expected[:, 0], known.measured)
            inverses.append(known.inverse)
        return np.stack(inverses, axis=1)

    def _learn(self, lesson_s: float) -> None:
        """One step of the fit on the latest frames, whose tracks are known by now, and then a new filter."""
        cells, (keys, guides) = MixedCells(np.concatenate(self._lesson, axis=1)), self._guides()
        self._lesson, self._lesson_frames = [], 0
        shares, misfits = cells.shares(self._inverses(keys), guides)
        kept = math.exp(-lesson_s / _MEMORY_S)
        for key, guide, shape in zip(keys, guides, cells.shapes(shares, misfits).swapaxes(0, 1), strict=True):
            if guide > _ABSENT_GUIDE:
                known = self._classes[key]
                known.measured, known.inverse = kept * known.measured + shape, None
        present = [key for key, guide in zip(keys[1:-1], guides[1:-1], strict=True) if guide == 1]
        self._tune(cells, shares[:, 0], present, kept if guides[0] == 1 else 1.0, math.exp(-lesson_s / _RIVAL_MEMORY_S))
        alive = live_microphones(self._powers)
        self._powers *= kept
        if not np.array_equal(alive, self._alive):
            self._start(alive)
        self._channels.aim(self._classes[self.source_id].vector[None])

    def _tune(self, cells: MixedCells, mask: np.ndarray, rivals: list[int], own_kept: float, kept: float) -> None:
        """The track's own covariance fades only while it sounds, and the others all the time."""
        own, rest = cells.summed(np.stack([mask, 1 - mask], axis=1) * cells.powers).swapaxes(0, 1)
        self._own = own + (self._own - own) * own_kept
        self._rest = rest + (self._rest - rest) * kept
        self._total = kept * self._total + (1 - kept) * (own + rest)
        powers = cells.powers[:, 0].astype(float)
        self._moments = count, first, second = kept * self._moments + [(powers**n).sum(axis=1) for n in range(3)]
        if self._own.any():
            waves = self._channels.waves(np.array([self._classes[key].vector for key in (self.source_id, *rivals)]))
            model = modelled(self._total, count * second / (first**2 + TINY), waves, self._channels.room[:, 0])
            self._weights = wiener_weights(self._own, self._rest, model)
            self._floors = np.maximum(model.trust, _MASK_FLOOR)[:, None]
