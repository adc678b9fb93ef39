"""Hearing one direction, or one track."""

from dataclasses import dataclass, replace

import numpy as np

from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.io.devices.blocks import Block
from beamscope.io.devices.speaker import Speaker
from beamscope.plan.settings import Settings
from beamscope.separation.causal import TrackBeam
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


class Listener:
    """Plays a track, separated from the others, or a beam in a direction."""

    def __init__(self, array: Array, settings: Settings, sample_rate: float, listening: Listening) -> None:
        self.state = listening
        self._array, self._settings, self._sample_rate = array, settings, sample_rate
        self._beam: SteeredBeam | TrackBeam | None = None
        self._speaker: Speaker | None = None
        self._tracks: tuple[Track, ...] = ()
        self._following = False
        self._gain = 0.0
        self._next_frame = self._settled_frame = 0

    def configure(self, array: Array, settings: Settings) -> None:
        if array.axes.keys != self._array.axes.keys:
            self.point(None)
            self.forget_tracks()
        if array is not self._array or _beam_options(settings) != _beam_options(self._settings):
            self._beam = None
        self._array, self._settings = array, settings

    def point(self, direction: Direction | None) -> None:
        """A direction of another kind of array leaves things as they are: it was picked before the array changed."""
        if direction is not None:
            if len(direction) != len(self._array.axes.keys):
                return
            check_direction(self._array.axes, direction)
        self.state, self._following = replace(self.state, direction=direction, source_id=None), False

    def follow(self, source_id: int) -> None:
        """A track that has just ended leaves things as they are."""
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
        if isinstance(self._beam, TrackBeam):
            self._beam = None

    def see(self, tracks: tuple[Track, ...]) -> None:
        self._tracks = tracks
        if not self._following or self.state.direction is None:
            return
        if all(track.source_id != self.state.source_id for track in tracks):
            self.state = replace(self.state, source_id=self._nearest_track(self.state.direction))
        if self.state.source_id is not None:
            self.follow(self.state.source_id)

    def hear(self, block: Block) -> None:
        if self.state.direction is None or self.state.muted or not len(block.samples):
            return
        try:
            self._play(block, self.state.direction)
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

    def _play(self, block: Block, direction: Direction) -> None:
        self._speaker = self._speaker or Speaker(self._sample_rate)
        beam = self._aimed(direction)
        if beam is not self._beam or block.first != self._next_frame:  # fade across the break, once it has settled
            self._speaker.fade_out()
            self._settled_frame = block.first + 2 * beam.latency_frames
        self._beam, self._next_frame = beam, block.end
        before, self._gain = self._gain, 10 ** (self.state.gain_db / 20)
        fade = np.clip((np.arange(block.first, block.end) - self._settled_frame) / (_FADE_S * self._sample_rate), 0, 1)
        self._speaker.play(beam.process(block.samples) * fade * np.linspace(before, self._gain, len(fade)))

    def _aimed(self, direction: Direction) -> SteeredBeam | TrackBeam:
        """Return the beam that plays now, or a new one if it is of the wrong kind or for another track."""
        beam, source_id = self._beam, self.state.source_id
        if source_id is None:
            if not isinstance(beam, SteeredBeam):
                beam = SteeredBeam(self._array, self._sample_rate, self._settings)
            beam.steer(direction)
        else:
            if not (isinstance(beam, TrackBeam) and beam.source_id == source_id):
                beam = TrackBeam(self._array, self._sample_rate, self._settings, source_id)
            beam.see(self._tracks)
        return beam

    def _nearest_track(self, direction: Direction) -> int | None:
        vectors = self._array.axes.vectors
        nearness = {track.source_id: float(vectors(track.direction) @ vectors(direction)) for track in self._tracks}
        return max((key for key in nearness if nearness[key] > _SAME_SOURCE), key=nearness.__getitem__, default=None)


def _beam_options(settings: Settings) -> tuple[bool, float | None, tuple[int, ...]]:
    return settings.estimator == "mvdr", settings.focus_m, settings.left_out
