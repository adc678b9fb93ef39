"""Every track's sound as the samples come in: the mixture of `guided`, learning from the past alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from beamscope.frontend.csm import live_microphones
from beamscope.geometry.array import Array
from beamscope.plan.settings import Settings
from beamscope.separation.channels import OVERLAP, Channels, Synthesis
from beamscope.separation.microphones import Microphones
from beamscope.separation.mixture import ROOM_GUIDE, TINY, MixedCells, inverted
from beamscope.separation.wiener import modelled, wiener_weights
from beamscope.track.tracking import Track

_FRAME_S = 0.04  # at least
_STEP_FRAMES = 3  # separated at once
_LESSON_STEPS = 8  # learnt from at once: about a third of a second
_FEWEST_STEPS = 13  # of a new track; a filter made of less would take its first word for noise
_MOST_CHANNELS = 6  # fewer than for a file, to leave time for the analysis
_MOST_CLASSES = 6  # the tracks that sounded last; the others are silent
_MEMORY_S = 3.0  # of a source's own sounding time, so that a pause forgets nothing
_RIVAL_MEMORY_S = 1.0  # short, so that a filter spends itself on those who sound now
_MASK_FLOOR = 0.25  # deep, since a filter that knows only the past leaves more of a rival
_PRESENT_S = 0.2  # after a track was last active
_ABSENT_GUIDE = 0.03  # not zero: a voice starts a little before its track does
_FADE_S = 0.1  # of the floor, as a turn ends


@dataclass
class _Learnt:
    """What is known of one class of the mixture, in the present channels."""

    shape: np.ndarray | float = 0.0
    inverse: np.ndarray | None = None  # of the shape, once it is needed
    own: np.ndarray = field(default_factory=lambda: np.zeros((), np.float32))  # its covariance
    rest: np.ndarray = field(default_factory=lambda: np.zeros((), np.float32))
    steps: int = 0  # in which it sounded
    weights: np.ndarray | None = None  # until it has been heard enough, the mask works alone
    floor: np.ndarray | float = _MASK_FLOOR


@dataclass(eq=False)
class _Voice:
    vector: np.ndarray
    synthesis: Synthesis
    learnt: _Learnt
    heard_s: float = -math.inf
    presence: float = 0.0


class Unmixer:
    """Each signal is its track as the first live microphone heard it. For one thread."""

    def __init__(self, array: Array, sample_rate: float, settings: Settings) -> None:
        self.microphones = microphones = Microphones(array, sample_rate, settings, _FRAME_S)
        hop = microphones.frame // OVERLAP
        self.step, self.overhang = _STEP_FRAMES * hop, microphones.frame - hop
        self._step_s, self._time_s = self.step / sample_rate, 0.0
        self._voices: dict[int, _Voice] = {}
        self._powers = np.zeros(microphones.count)
        self._start(np.ones(microphones.count, bool))

    def separate(self, signals: np.ndarray, tracks: Sequence[Track]) -> dict[int, np.ndarray]:
        """Turn (microphones, `step` + `overhang`) into the first `step` samples of each track, and move on by those."""
        self._time_s += self._step_s
        self._see(tracks)
        voices = sorted(self._voices.values(), key=lambda voice: -voice.heard_s)[:_MOST_CLASSES]
        guides = np.array([*(1 if self._is_present(voice) else _ABSENT_GUIDE for voice in voices), ROOM_GUIDE], "f4")
        spectra = self._channels.spectra(signals)
        shares, _ = MixedCells(spectra).shares(self._inverses(voices), guides[:, None])
        parts = {voice: self._part(voice, spectra, shares[:, n], guides[n]) for n, voice in enumerate(voices)}
        self._lesson.append((spectra, dict(zip(voices, guides, strict=False))))
        self._powers += signals.var(axis=1)
        if len(self._lesson) == _LESSON_STEPS:
            self._learn(voices)
        silence = np.zeros_like(spectra[..., 0])
        return {number: voice.synthesis.samples(parts.get(voice, silence)) for number, voice in self._voices.items()}

    def _start(self, alive: np.ndarray) -> None:
        """What was learnt holds only in the same channels. So they include no beams, which would move."""
        self._alive, self._channels = alive, Channels(self.microphones, alive, _MOST_CHANNELS, beams=False)
        for voice in self._voices.values():
            voice.learnt = _Learnt()
        self._room = _Learnt()
        self._total = np.zeros_like(self._channels.room[:, 0])
        self._moments = np.zeros((3, len(self._total)))  # fading sums of each cell's 1, power and power²
        self._lesson: list[tuple[np.ndarray, dict[_Voice, float]]] = []

    def _see(self, tracks: Sequence[Track]) -> None:
        known, self._voices = self._voices, {}
        for track in tracks:
            voice = known.get(track.source_id) or _Voice(track.vector, Synthesis(self.microphones.frame), _Learnt())
            if track.active:
                voice.vector, voice.heard_s = track.vector, self._time_s
            self._voices[track.source_id] = voice

    def _is_present(self, voice: _Voice) -> bool:
        return self._time_s - voice.heard_s < _PRESENT_S

    def _inverses(self, voices: list[_Voice]) -> np.ndarray:
        """Return those of the voices' shapes and the room's, shaped (bins, classes, channels, channels)."""
        inverses, channels = [], self._channels
        for learnt, vector in (*((voice.learnt, voice.vector) for voice in voices), (self._room, None)):
            if learnt.inverse is None:
                expected = channels.room if vector is None else channels.expected(channels.waves(vector[None]))
                learnt.inverse = inverted(expected[:, 0], learnt.shape)
            inverses.append(learnt.inverse)
        return np.stack(inverses, axis=1)

    def _part(self, voice: _Voice, spectra: np.ndarray, mask: np.ndarray, guide: float) -> np.ndarray:
        weights = voice.learnt.weights
        beam = spectra[..., 0] if weights is None else np.einsum("bfc,bc->bf", spectra, weights.conj())
        voice.learnt.steps += int(guide == 1)
        voice.presence = max(guide, voice.presence * math.exp(-self._step_s / _FADE_S))
        return beam * np.maximum(mask, voice.learnt.floor * voice.presence)

    def _learn(self, voices: list[_Voice]) -> None:
        """One step of the fit on the latest frames, and then new filters."""
        lesson, self._lesson = self._lesson, []
        cells = MixedCells(np.concatenate([spectra for spectra, _ in lesson], axis=1))
        by_step = [[own.get(voice, _ABSENT_GUIDE) for _, own in lesson] for voice in voices]
        guides = np.repeat(np.array([*by_step, [ROOM_GUIDE] * len(lesson)], np.float32), _STEP_FRAMES, axis=1)
        shares, misfits = cells.shares(self._inverses(voices), guides)
        kept, rest_kept = (math.exp(-len(lesson) * self._step_s / each) for each in (_MEMORY_S, _RIVAL_MEMORY_S))
        heard = guides.max(axis=1) > _ABSENT_GUIDE
        classes = [*(voice.learnt for voice in voices), self._room]
        for learnt, sounded, shape in zip(classes, heard, cells.shapes(shares, misfits).swapaxes(0, 1), strict=True):
            if sounded:
                learnt.shape, learnt.inverse = kept * learnt.shape + shape, None
        covariances = cells.summed(shares * cells.powers)
        total, powers = covariances.sum(axis=1), cells.powers[:, 0].astype(float)
        self._total = rest_kept * self._total + (1 - rest_kept) * total
        self._moments = rest_kept * self._moments + [(powers**n).sum(axis=1) for n in range(3)]
        for n, voice in enumerate(voices):  # its own covariance fades only while it sounds
            learnt, own = voice.learnt, covariances[:, n]
            learnt.own = own + (learnt.own - own) * (kept if heard[n] else 1)
            learnt.rest = total - own + (learnt.rest - (total - own)) * rest_kept
        self._tune([voice for voice, sounded in zip(voices, heard, strict=False) if sounded])
        alive = live_microphones(self._powers)
        self._powers *= kept
        if not np.array_equal(alive, self._alive):
            self._start(alive)

    def _tune(self, present: list[_Voice]) -> None:
        """A silent track keeps the filter that it had."""
        count, first, second = self._moments
        peakiness, room = count * second / (first**2 + TINY), self._channels.room[:, 0]
        for voice in present:
            learnt = voice.learnt
            if learnt.steps >= _FEWEST_STEPS and learnt.own.any():
                rivals = [other.vector for other in present if other is not voice]
                model = modelled(self._total, peakiness, self._channels.waves(np.array([voice.vector, *rivals])), room)
                learnt.weights = wiener_weights(learnt.own, learnt.rest, model)
                learnt.floor = np.maximum(model.trust, _MASK_FLOOR)[:, None]
