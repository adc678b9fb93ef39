"""A whole recording at a glance: its level, its spectrogram and its sources' directions, against time."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamscope.base.iq import as_complex
from beamscope.base.units import LARGEST_SAMPLE, decibels
from beamscope.doa.source import Source
from beamscope.engine.spectrogram import Spectrogram
from beamscope.frontend.recording import Recording, blocks
from beamscope.geometry.array import Array
from beamscope.io.results.projection import FrontView

ROWS = 60  # of direction: about one for each pixel

_SHORTEST_COLUMN_S = 0.032  # one update
_MOST_COLUMNS = 2**14  # 4 MB in all, and a fifth of a second each in an hour


class Bearing(NamedTuple):
    """The one angle by which the overview tells directions apart."""

    name: str
    low_deg: float
    high_deg: float
    of: Callable[[np.ndarray], float]  # takes a vector


def bearing_for(array: Array) -> Bearing:
    """Azimuth means nothing straight ahead of an array that is used as a camera."""
    if array.best_view == "front":
        return Bearing("to the right", -90, 90, lambda vector: FrontView(array.axes).places(vector)[0])
    name, low_deg, high_deg = ("angle", -90, 90) if array.axes.kind == "line" else ("azimuth", 0, 360)
    return Bearing(name, low_deg, high_deg, lambda vector: array.axes.direction(vector)[0])


class Overview:
    """One thread fills it from the start on, while another may draw it. Levels are −inf where there is nothing."""

    def __init__(self, array: Array, duration_s: float, sample_rate: float, carrier_hz: float | None = None) -> None:
        self.array, self.bearing = array, bearing_for(array)
        columns = min(max(math.floor(duration_s / _SHORTEST_COLUMN_S), 1), _MOST_COLUMNS)
        self.column_s = max(duration_s, _SHORTEST_COLUMN_S) / columns
        self.levels_db = np.full(columns, -np.inf, np.float32)  # the microphones' mean, at all frequencies
        self.sources_db = np.full((ROWS, columns), -np.inf, np.float32)  # their own; row 0 is the highest bearing
        self.spectrogram = Spectrogram(sample_rate, columns, self.column_s, carrier_hz)
        self.measured_share = 0.0  # of the levels and the spectrogram

    @property
    def measured(self) -> bool:
        return self.measured_share == 1

    def measure(self, recording: Recording, on_block: Callable[[], None], mirrored: bool = False) -> None:
        """Fill in the levels and the spectrogram, which takes little more than reading."""
        microphones, column_samples = self.array.columns(recording.channel_count), self.column_s * recording.sample_rate
        sums, counts = np.zeros((2, len(self.levels_db)))
        done = 0
        for block in blocks(recording):
            samples = as_complex(block)[:, microphones]
            samples[~(np.abs(samples) < LARGEST_SAMPLE)] = 0
            samples -= samples.mean(axis=0)  # a converter's offset is no sound
            columns = np.minimum((np.arange(done, done + len(block)) / column_samples).astype(int), len(sums) - 1)
            reached = slice(columns[0], columns[-1] + 1)
            sums[reached] += np.bincount(columns - columns[0], np.vecdot(samples, samples).real / len(microphones))
            counts[reached] += np.bincount(columns - columns[0])
            self.levels_db[reached] = decibels(sums[reached] / np.maximum(counts[reached], 1))
            self.spectrogram.add(samples.conj() if mirrored else samples)
            done += len(block)
            self.measured_share = min(done / recording.sample_count, 0.99)
            on_block()
        self.measured_share = 1

    def adopt(self, earlier: "Overview") -> None:
        """Keep the levels from other settings, on which they do not depend."""
        if earlier.measured and earlier.array is self.array:
            self.levels_db, self.spectrogram, self.measured_share = earlier.levels_db, earlier.spectrogram, 1

    def add(self, time_s: float, sources: list[Source]) -> None:
        """Take the sources that sound in one update."""
        bearing, column = self.bearing, self.column_at(time_s)
        for source in sources:
            depth = (bearing.high_deg - bearing.of(source.vector)) / (bearing.high_deg - bearing.low_deg)
            cell = min(max(int(depth * ROWS), 0), ROWS - 1), column
            self.sources_db[cell] = max(self.sources_db[cell], source.own_level_db)

    def column_at(self, time_s: float) -> int:
        return min(max(int(time_s / self.column_s), 0), len(self.levels_db) - 1)

    def loudest_deg(self, time_s: float) -> float | None:
        """Return the bearing of the loudest source at a time, if one sounded."""
        levels_db, bearing = self.sources_db[:, self.column_at(time_s)], self.bearing
        depth = (levels_db.argmax() + 0.5) / ROWS
        return bearing.high_deg - depth * (bearing.high_deg - bearing.low_deg) if levels_db.max() > -np.inf else None

    def fitted(self, levels_db: np.ndarray, start_s: float, end_s: float, width: int) -> np.ndarray:
        """Return some of our levels over a stretch, in `width` columns. Each has its loudest, so a clap stays."""
        firsts = (np.linspace(start_s, end_s, width, endpoint=False) / self.column_s).astype(int)
        firsts, end = firsts.clip(0, len(self.levels_db) - 1), self.column_at(end_s) + 1
        return np.maximum.reduceat(levels_db[..., :end], firsts, axis=-1)
