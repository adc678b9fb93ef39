"""Hearing one direction, or one track."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.iq import NO_SOUND_IN_IQ
from beamscope.geometry.axes import Direction
from beamscope.io.devices.blocks import Block
from beamscope.io.devices.speaker import Speaker
from beamscope.pipeline.results import Result
from beamscope.pipeline.voices import Voices
from beamscope.plan.plan import Plan
from beamscope.separation.microphones import check_direction
from beamscope.separation.steered import SteeredBeam
from beamscope.track.tracking import Track

GAIN_RANGE_DB = (-40.0, 60.0)

_FADE_S = 0.02
_SAME_SOURCE = np.cos(np.radians(15))


@dataclass(frozen=True)
class Listening:
    direction: Direction | None = None  # None when not listening
    source_id: int | None = None  # the track being followed
    muted: bool = False
    gain_db: float = 0.0

    @property
    def audible(self) -> bool:
        return self.direction is not None and not self.muted


class _TrackBeam:
    """Gives as many samples as it takes, as a steered beam does, so that the loudspeaker is fed evenly."""

    def __init__(self, plan: Plan) -> None:
        self.voices = Voices(plan)
        self.latency_frames = self.voices.delay
        self._ready = np.zeros(self.latency_frames, np.float32)

    def process(self, block: Block, results: Sequence[Result], source_id: int) -> np.ndarray:
        pieces, count = self.voices.process(*block, results), len(block.samples)
        sound = np.concatenate([self._ready, *(piece.signal(source_id) for piece in pieces)])
        self._ready = sound[count:][-2 * self.latency_frames :]
        return np.pad(sound[:count], (0, max(count - len(sound), 0)))


class Listener:
    """Plays a track, separated from the others, or a beam in a direction."""

    def __init__(self, plan: Plan, listening: Listening) -> None:
        self.state, self._plan = listening, plan
        self._beam: SteeredBeam | _TrackBeam | None = None
        self._played_id: int | None = None
        self._speaker: Speaker | None = None
        self._tracks: tuple[Track, ...] = ()
        self._following = False
        self._gain = 0.0
        self._next_frame = self._settled_frame = 0

    def configure(self, plan: Plan) -> None:
        if plan.array.axes.keys != self._plan.array.axes.keys:
            self.point(None)
            self.forget_tracks()
        if isinstance(self._beam, _TrackBeam):
            fits = self._beam.voices.adapts_to(plan)
        else:
            fits = plan.array is self._plan.array and _beam_options(plan) == _beam_options(self._plan)
        self._plan, self._beam = plan, self._beam if fits else None

    def point(self, direction: Direction | None) -> None:
        """A direction of another kind of array leaves things as they are: it was picked before the array changed."""
        if direction is not None:
            if self._plan.carrier_hz:
                raise InputError(NO_SOUND_IN_IQ)
            if len(direction) != len(self._plan.array.axes.keys):
                return
            check_direction(self._plan.array.axes, direction)
        self.state, self._following = replace(self.state, direction=direction, source_id=None), False

    def follow(self, source_id: int) -> None:
        """A track that has just ended leaves things as they are."""
        if self._plan.carrier_hz:
            raise InputError(NO_SOUND_IN_IQ)
        for track in self._tracks:
            if track.source_id == source_id:
                self.state, self._following = replace(self.state, direction=track.direction, source_id=source_id), True

    def set_muted(self, muted: bool) -> None:
        self.state = replace(self.state, muted=muted)

    def set_volume(self, gain_db: float) -> None:
        self.state = replace(self.state, gain_db=min(max(GAIN_RANGE_DB[0], gain_db), GAIN_RANGE_DB[1]))

    def forget_tracks(self) -> None:
        """The tracks' numbers start again, so the followed one must be found by its direction."""
        self._tracks, self.state = (), replace(self.state, source_id=None)
        if isinstance(self._beam, _TrackBeam):
            self._beam = None

    def see(self, tracks: tuple[Track, ...]) -> None:
        self._tracks = tracks
        if not self._following or self.state.direction is None:
            return
        if all(track.source_id != self.state.source_id for track in tracks):
            self.state = replace(self.state, source_id=self._nearest_track(self.state.direction))
        if self.state.source_id is not None:
            self.follow(self.state.source_id)

    def hear(self, block: Block, results: Sequence[Result]) -> None:
        if self.state.direction is None or self.state.muted or not len(block.samples):
            return
        try:
            self._play(block, results, self.state.direction)
        except Exception:
            self.set_muted(True)  # or the same error would come with every block
            self.close()
            raise

    def release_if_idle(self) -> None:
        """An open stream keeps PortAudio from finding a device that has been plugged back in."""
        if self._speaker and self._speaker.idle:
            self.close()

    def close(self) -> None:
        if self._speaker:
            self._speaker.close()
        self._speaker = self._beam = None

    def _play(self, block: Block, results: Sequence[Result], direction: Direction) -> None:
        plan, beam, source_id = self._plan, self._beam, self.state.source_id
        self._speaker = self._speaker or Speaker(plan.sample_rate)
        if source_id is None:
            if not isinstance(beam, SteeredBeam):
                beam = SteeredBeam(plan.array, plan.sample_rate, plan.settings)
            beam.steer(direction)
            sound = beam.process(block.samples)
        else:
            if not isinstance(beam, _TrackBeam):
                beam = _TrackBeam(plan)
            sound = beam.process(block, results, source_id)
        if (beam, source_id, block.first) != (self._beam, self._played_id, self._next_frame):
            self._speaker.fade_out()  # and in again, once the new sound has settled
            self._settled_frame = block.first + 2 * beam.latency_frames
        self._beam, self._played_id, self._next_frame = beam, source_id, block.end
        before, self._gain = self._gain, 10 ** (self.state.gain_db / 20)
        fade = np.clip((np.arange(block.first, block.end) - self._settled_frame) / (_FADE_S * plan.sample_rate), 0, 1)
        self._speaker.play(sound * fade * np.linspace(before, self._gain, len(fade)))

    def _nearest_track(self, direction: Direction) -> int | None:
        vectors = self._plan.array.axes.vectors
        nearness = {track.source_id: float(vectors(track.direction) @ vectors(direction)) for track in self._tracks}
        return max((key for key in nearness if nearness[key] > _SAME_SOURCE), key=nearness.__getitem__, default=None)


def _beam_options(plan: Plan) -> tuple[bool, float | None, tuple[int, ...]]:
    return plan.settings.estimator == "mvdr", plan.settings.focus_m, plan.settings.left_out
