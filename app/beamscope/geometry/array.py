"""A microphone array: positions, channel map and calibration."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from beamscope.array_files import array_file
from beamscope.array_files.description import Description
from beamscope.array_files.loading import read_description
from beamscope.array_files.shorthands import tidy
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError
from beamscope.base.units import CARRIER_RANGE_HZ, SAMPLE_RATE_RANGE_HZ, SPEED_OF_LIGHT
from beamscope.geometry import checks
from beamscope.geometry.axes import SIDES, Axes, side_name

MAX_CHANNELS = 1024
MAX_GAIN_DB, MAX_DELAY_S = 120.0, 0.1
SPEED_OF_SOUND_RANGE = (100.0, 10_000.0)
FULL_SCALE_RANGE_DB_SPL = (0.0, 250.0)
WAVES = ("sound", "radio")
VIEWS = ("front", "top", "map")  # from behind the array; a disc from above; azimuth against elevation
_CAMERA_MICROPHONES = 12  # boards that lie on a table have up to eight or nine; acoustic cameras have more


def worded(text: str, wave: str) -> str:
    if wave == "sound":
        return text
    return text.replace("a microphone", "an antenna").replace("microphone", "antenna").replace("Microphone", "Antenna")


@dataclass(frozen=True, eq=False, init=False)
class Array:
    """Microphones in space. `positions` is (microphones, 3), in metres; channels count from 1."""

    positions: np.ndarray
    channels: tuple[int, ...] | None
    name: str
    speed_of_sound: float  # or of light
    gains_db: tuple[float, ...] | None  # applied to each microphone's signal before beamforming
    delays_s: tuple[float, ...] | None  # likewise: a positive value delays the signal
    notes: str
    invert: tuple[int, ...]  # the microphones, from 1, whose signals are negated
    full_scale_db_spl: float | None  # the level of a signal whose RMS is 1, after the gains
    facing: str | None  # the side of a flat array that is reported, such as "-z"
    view: str | None  # overrides what `best_view` infers
    device_channels: int | None  # how many channels its device gives
    pcm: str | None  # how its headerless recordings are encoded, such as "s16le"
    sample_rate: float | None  # of those recordings
    warnings: tuple[str, ...]  # what its reader passed over or had to guess; never saved
    wave: str  # one of `WAVES`
    phases_deg: tuple[float, ...] | None  # each receiver's offset, which is taken out of I/Q
    carrier_hz: float | None  # the frequency that 0 Hz of its samples stands for; with one, they are I/Q

    def __init__(
        self,
        positions: ArrayLike,
        channels: ArrayLike | None = None,
        name: str = "",
        speed_of_sound: float = 343.0,
        gains_db: ArrayLike | None = None,
        delays_s: ArrayLike | None = None,
        notes: str = "",
        invert: ArrayLike | None = (),
        full_scale_db_spl: float | None = None,
        facing: str | None = None,
        view: str | None = None,
        device_channels: int | None = None,
        pcm: str | None = None,
        sample_rate: float | None = None,
        warnings: Iterable[str] = (),
        wave: str = "sound",
        phases_deg: ArrayLike | None = None,
        carrier_hz: float | None = None,
    ) -> None:
        """Check and copy the description. Positions may leave out z, or y and z."""
        points = checks.checked_positions(positions)
        if full_scale_db_spl is not None:
            full_scale_db_spl = checks.within(full_scale_db_spl, FULL_SCALE_RANGE_DB_SPL, "full_scale_db_spl", "dB")
        if device_channels is not None:
            device_channels = int(checks.within(device_channels, (1, MAX_CHANNELS), "device_channels", "channels"))
        if sample_rate is not None:
            sample_rate = checks.within(sample_rate, SAMPLE_RATE_RANGE_HZ, "the sample rate", "Hz")
        if isinstance(facing, str):
            facing = facing.strip().lower().replace("−", "-").rjust(2, "+")
        if carrier_hz is not None:
            carrier_hz = checks.within(carrier_hz, CARRIER_RANGE_HZ, "the carrier", "Hz")
        if checks.one_of(wave := str(wave).strip().lower(), WAVES, "wave") == "radio":
            speed_of_sound = SPEED_OF_LIGHT
        else:
            speed_of_sound = checks.within(speed_of_sound, SPEED_OF_SOUND_RANGE, "the speed of sound", "m/s")
        vars(self).update(
            positions=points,
            channels=checks.checked_channels(channels, len(points), MAX_CHANNELS),
            name=name,
            speed_of_sound=speed_of_sound,
            gains_db=checks.one_each(gains_db, len(points), "gains_db", MAX_GAIN_DB),
            delays_s=checks.one_each(delays_s, len(points), "delays_s", MAX_DELAY_S),
            notes=notes,
            invert=checks.checked_invert(invert, len(points)),
            full_scale_db_spl=full_scale_db_spl,
            facing=checks.one_of(facing, tuple(SIDES), "facing"),
            view=checks.one_of(view, VIEWS, "view"),
            device_channels=device_channels,
            pcm=pcm,
            sample_rate=sample_rate,
            warnings=tuple(warnings),
            wave=wave,
            phases_deg=checks.one_each(phases_deg, len(points), "phases_deg", 720),
            carrier_hz=carrier_hz,
        )
        if facing and self.axes.kind == "flat" and not self.axes.has_side(SIDES[facing]):
            sides = " or ".join(repr(side_name(sign * self.axes.front)) for sign in (1, -1))
            raise InputError(f"facing {facing!r} lies in the array's own plane; its sides are {sides}")

    @staticmethod
    def load(preset_or_path: str | Path) -> "Array":
        """Read a preset, an array file, another tool's geometry, or a table of positions."""
        return Array.described(read_description(preset_or_path), str(preset_or_path))

    @staticmethod
    def from_toml(text: str, origin: str = "array") -> "Array":
        """Read an array file's text. `origin` names it in messages."""
        return Array.described(array_file.from_toml(text, origin), origin)

    @staticmethod
    def described(description: Description, origin: str) -> "Array":
        """Build what a reader returned."""
        parts = dict(description)
        fronts, flip, turn_deg = parts.pop("fronts", ()), parts.pop("flip", ()), parts.pop("turn_deg", None)
        hints = parts.pop("hints", {})
        with blaming(origin):
            array = Array(**parts)
            for key, value in hints.items():  # another tool may mean something else by the same word
                try:
                    array = replace(array, **{key: value})
                except InputError as error:
                    array = replace(array, warnings=(*array.warnings, f"the key {key!r} is passed over: {error}"))
            array = replace(array, warnings=tuple(f"{origin}: {warning}" for warning in array.warnings))
            if next(filter(array.axes.has_side, fronts), array.axes.front) @ array.axes.front < 0:
                array = replace(array, facing=side_name(-array.axes.front))
            for axis in flip:
                array = array.flipped(axis)
            return array if turn_deg is None else array.turned(turn_deg)

    def save(self, path: str | Path) -> None:
        """Write an array file, in TOML."""
        array_file.write(vars(self), Path(path))

    def to_toml(self) -> str:
        """Return text that `from_toml` reads back exactly."""
        return array_file.to_toml(vars(self))

    def __len__(self) -> int:
        return len(self.positions)

    def worded(self, text: str) -> str:
        """Make words about microphones suit this array."""
        return worded(text, self.wave)

    @property
    def takes_iq(self) -> bool:
        return self.wave == "radio" or bool(self.carrier_hz)

    @cached_property
    def axes(self) -> Axes:
        """The array's shape, and the directions that it can report."""
        return Axes.of(self.positions, self.facing)

    @cached_property
    def centred_m(self) -> np.ndarray:
        """The positions from the array's centre."""
        return self.positions - self.positions.mean(axis=0)

    @property
    def signed_gains(self) -> np.ndarray:
        """The factor for each microphone's signal: `gains_db` and `invert` together."""
        signs = np.where(np.isin(np.arange(len(self)) + 1, self.invert), -1.0, 1.0)
        return signs * 10 ** (np.array(self.gains_db or 0.0) / 20)

    @property
    def best_view(self) -> str:
        """The picture that suits the array: "line", or one of `VIEWS`."""
        if self.axes.kind != "flat":
            return "line" if self.axes.kind == "line" else "map"
        looks_up = self.axes.is_level and (len(self) < _CAMERA_MICROPHONES or self.wave == "radio")
        return self.view or ("top" if looks_up else "front")

    @property
    def least_channels(self) -> int:
        """The fewest channels that an input can have."""
        return max(self.channels or [len(self)])

    def columns(self, channel_count: int, left_out: Collection[int] = ()) -> np.ndarray:
        """Return each microphone's column in a block that has `channel_count` channels. `left_out` counts from 1."""
        channels = np.array(self.channels or range(1, len(self) + 1))
        if channels.max() > channel_count:
            raise InputError(f"too few channels: the array needs {channels.max()}, but the input has {channel_count}")
        return np.delete(channels, [number - 1 for number in left_out]) - 1

    def flipped(self, axis: str) -> "Array":
        """Mirror the array by negating one coordinate.

        A line's angles run from its first listed microphone to its last, so mirrored positions alone would change no
        result. A line flipped end for end is therefore listed backwards too, each microphone keeping its channel.
        """
        if axis not in ("x", "y", "z"):
            raise InputError(f"an array can be flipped along 'x', 'y' or 'z', not {axis!r}")
        mirror = np.diag(1 - 2 * SIDES[f"+{axis}"])
        array, along = self._moved(mirror), self.axes.span[0]
        if self.axes.kind != "line" or along @ mirror @ along > 0:
            return array
        return replace(
            array,
            positions=array.positions[::-1],
            channels=(self.channels or tuple(range(1, len(self) + 1)))[::-1],
            gains_db=self.gains_db and self.gains_db[::-1],
            delays_s=self.delays_s and self.delays_s[::-1],
            phases_deg=self.phases_deg and self.phases_deg[::-1],
            invert=tuple(len(self) + 1 - number for number in self.invert),
        )

    def turned(self, degrees: float) -> "Array":
        """Turn the array about z, from +x toward +y. That adds `degrees` to every azimuth."""
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        return self._moved(np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]))

    def _moved(self, matrix: np.ndarray) -> "Array":
        """A stated facing moves with the microphones."""
        facing = side_name(self.axes.front @ matrix) if self.facing and self.axes.kind == "flat" else self.facing
        return replace(self, positions=tidy(self.positions @ matrix), facing=facing)
