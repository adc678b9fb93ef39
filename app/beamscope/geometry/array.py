"""A microphone array: positions, channel map and calibration."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamscope.errors import InputError
from beamscope.geometry.axes import Axes


@dataclass(frozen=True, eq=False)
class Array:
    """Microphones in space. `positions` is (microphones, 3), in metres; channels count from 1."""

    positions: np.ndarray
    channels: tuple[int, ...] | None = None
    name: str = ""
    speed_of_sound: float = 343.0
    gains_db: tuple[float, ...] | None = None  # applied to each microphone's signal before beamforming
    delays_s: tuple[float, ...] | None = None  # likewise: a positive value delays the signal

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

    def columns(self, channel_count: int) -> np.ndarray:
        """Return each microphone's column in a block that has `channel_count` channels."""
        channels = np.array(self.channels or range(1, len(self) + 1))
        if channels.max() > channel_count:
            raise InputError(f"too few channels: the array needs {channels.max()}, but the input has {channel_count}")
        return channels - 1
