"""A microphone array: positions, channel map and calibration."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from beamscope.base.errors import InputError
from beamscope.geometry.axes import Axes

MIN_MICROPHONES, MAX_MICROPHONES = 2, 256
MAX_CHANNELS = 1024
MAX_COORDINATE_M = 10_000.0  # generous, so that millimetres typed as metres earn a warning rather than a refusal
MAX_GAIN_DB, MAX_DELAY_S = 120.0, 0.1
SPEED_OF_SOUND_RANGE = (100.0, 10_000.0)
_SAME_PLACE_M = 1e-6


@dataclass(frozen=True, eq=False, init=False)
class Array:
    """Microphones in space. `positions` is (microphones, 3), in metres; channels count from 1."""

    positions: np.ndarray
    channels: tuple[int, ...] | None
    name: str
    speed_of_sound: float
    gains_db: tuple[float, ...] | None  # applied to each microphone's signal before beamforming
    delays_s: tuple[float, ...] | None  # likewise: a positive value delays the signal
    notes: str

    def __init__(
        self,
        positions: ArrayLike,
        channels: ArrayLike | None = None,
        name: str = "",
        speed_of_sound: float = 343.0,
        gains_db: ArrayLike | None = None,
        delays_s: ArrayLike | None = None,
        notes: str = "",
    ) -> None:
        """Check and copy the description. Positions may leave out z, or y and z."""
        points = _checked_positions(positions)
        slowest, fastest = SPEED_OF_SOUND_RANGE
        if not slowest <= speed_of_sound <= fastest:
            raise InputError(f"the speed of sound must be {slowest:g} to {fastest:g} m/s, not {speed_of_sound:g}")
        vars(self).update(
            positions=points,
            channels=_checked_channels(channels, len(points)),
            name=name,
            speed_of_sound=float(speed_of_sound),
            gains_db=_one_each(gains_db, len(points), "gains_db", MAX_GAIN_DB),
            delays_s=_one_each(delays_s, len(points), "delays_s", MAX_DELAY_S),
            notes=notes,
        )

    @staticmethod
    def load(preset_or_path: str | Path) -> "Array":
        """Read a preset, an array file, Acoular XML, an ODAS configuration, .npy, or a CSV or text table."""
        from beamscope.array_files.loading import load_array  # the readers need this class

        return load_array(preset_or_path)

    def save(self, path: str | Path) -> None:
        """Write an array file, in TOML."""
        from beamscope.array_files.array_file import write

        write(self, Path(path))

    def __len__(self) -> int:
        return len(self.positions)

    @cached_property
    def axes(self) -> Axes:
        """The array's shape, and the directions that it can report."""
        return Axes.of(self.positions)

    @cached_property
    def centred_m(self) -> np.ndarray:
        """The positions from the array's centre."""
        return self.positions - self.positions.mean(axis=0)

    def columns(self, channel_count: int, left_out: Collection[int] = ()) -> np.ndarray:
        """Return each microphone's column in a block that has `channel_count` channels. `left_out` counts from 1."""
        channels = np.array(self.channels or range(1, len(self) + 1))
        if channels.max() > channel_count:
            raise InputError(f"too few channels: the array needs {channels.max()}, but the input has {channel_count}")
        return np.delete(channels, [number - 1 for number in left_out]) - 1


def check_count(count: int) -> None:
    """Refuse too few or too many microphones."""
    if not MIN_MICROPHONES <= count <= MAX_MICROPHONES:
        raise InputError(f"an array needs {MIN_MICROPHONES} to {MAX_MICROPHONES} microphones, not {count}")


def _numbers(values: ArrayLike, what: str) -> np.ndarray:
    try:
        return np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, as many for one microphone as for the next") from None


def _checked_positions(positions: ArrayLike) -> np.ndarray:
    given = _numbers(positions, "positions")
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= 3:
        raise InputError(f"positions need one row of x, y, z for each microphone, not the shape {given.shape}")
    check_count(len(given))
    points = np.pad(given, ((0, 0), (0, 3 - given.shape[1]))) + 0.0  # no negative zeros
    for number, point in enumerate(points, 1):
        if not np.abs(point).max() <= MAX_COORDINATE_M:
            raise InputError(f"microphone {number} needs finite coordinates within ±{MAX_COORDINATE_M:g} m: {point}")
    together = np.argwhere(np.triu(np.linalg.norm(points[:, None] - points, axis=-1) < _SAME_PLACE_M, 1))
    if len(together):
        first, second = together[0]
        place = ", ".join(f"{part:g}" for part in points[first])
        raise InputError(f"microphones {first + 1} and {second + 1} are in the same place, ({place}) m")
    points.flags.writeable = False
    return points


def _one_each(values: ArrayLike | None, count: int, what: str, limit: float) -> tuple[float, ...] | None:
    if values is None:
        return None
    numbers = _numbers(values, what)
    if numbers.shape != (count,):
        raise InputError(f"{what} has {numbers.size} values for {count} microphones")
    for number, value in enumerate(numbers, 1):
        if not abs(value) <= limit:
            raise InputError(f"{what} of microphone {number} is {value:g}; the limit is {limit:g}")
    return tuple(numbers.tolist())


def _checked_channels(channels: ArrayLike | None, count: int) -> tuple[int, ...] | None:
    numbers = _one_each(channels, count, "channels", MAX_CHANNELS)
    if numbers is None:
        return None
    for channel in numbers:
        if channel < 1 or not channel.is_integer():
            raise InputError(f"channels are whole numbers that count from 1, so there is no channel {channel:g}")
        if numbers.count(channel) > 1:
            raise InputError(f"channel {channel:g} is given to more than one microphone")
    return tuple(map(int, numbers))
