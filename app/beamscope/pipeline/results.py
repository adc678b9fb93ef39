"""What the pipeline hands on to the window, a file, the terminal or a program."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from beamscope.base.units import FLOOR_DB, hertz_text
from beamscope.check.verdict import Verdict
from beamscope.doa.source import Source
from beamscope.frontend.tones import ToneBins
from beamscope.geometry.array import Array
from beamscope.geometry.scan import Scan
from beamscope.levels.parts import Parts
from beamscope.track.tracking import Track
from beamscope.track.turns import Turn


@dataclass(frozen=True, eq=False)
class RegionLevel:
    """The sound from a named part of the map. Its levels mean what a source's own do."""

    name: str
    corners: tuple[float, float, float, float]  # x1, y1, x2, y2, as `--region` takes them
    level_db: float
    spl_db: float | None
    spl_dba: float | None
    own_spectrum: np.ndarray = field(repr=False)  # its mean square in each of the result's `frequencies_hz`

    def to_dict(self) -> dict[str, Any]:
        levels = {key: getattr(self, key) for key in ("level_db", "spl_db", "spl_dba")}
        return {"name": self.name} | {key: round(value, 2) for key, value in levels.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Side:
    """What one transform, approximate or exact, shows."""

    spectrum: np.ndarray = field(repr=False)  # linear power in the scan's shape
    sources: tuple[Source, ...]  # strongest first
    form_beams: Callable[[], np.ndarray] | None = field(default=None, repr=False)
    parts: Parts | None = None  # the deconvolved map, if the settings ask for it
    regions: tuple[RegionLevel, ...] = field(default=(), kw_only=True)  # read from the parts, for those who ask
    total_level_db: float = FLOOR_DB  # the microphones' mean square within the band
    unexplained_level_db: float = FLOOR_DB  # the part of it that no listed source accounts for
    form_sharp_spectrum: Callable[[], np.ndarray] | None = field(default=None, repr=False)

    @cached_property
    def sharp_spectrum(self) -> np.ndarray | None:
        """With `auto`, the map that the sources are found in: shaped like `spectrum`, linear and relative."""
        return self.form_sharp_spectrum() if self.form_sharp_spectrum else None

    def to_dict(self) -> dict[str, Any]:
        levels = {"total_level_db": self.total_level_db, "unexplained_level_db": self.unexplained_level_db}
        lists = {"sources": [source.to_dict() for source in self.sources]}
        lists |= {"regions": [region.to_dict() for region in self.regions]} if self.regions else {}
        return lists | {key: round(level_db, 2) for key, level_db in levels.items()}

    @cached_property
    def beams(self) -> np.ndarray | None:
        """The transform's own beam powers in DFT order: (32,), (32, 32), or None off a lattice."""
        return self.form_beams() if self.form_beams else None


@dataclass(frozen=True, eq=False)
class Result:
    """Both sides at one moment, or over a whole recording."""

    time_s: float
    grid: Scan = field(repr=False)
    path: str  # "fast" or "rounded"
    compensated: bool
    band_hz: tuple[float, float]
    beam_frequency_hz: float
    beam_angles_deg: np.ndarray | None = field(repr=False)  # on a line, where each beam looks; NaN for nowhere
    approx: Side | None
    exact: Side | None
    tracks: tuple[Track, ...]  # followed on the approximate side, if that is computed
    warnings: tuple[str, ...]
    estimator: str = "das"
    same_sides: bool = False  # one computation stands for both
    frequencies_hz: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)  # of the bins within the band
    full_scale_db_spl: float | None = None  # None if uncalibrated
    weighting: str = "none"  # of the spectra
    check: Verdict = field(default_factory=Verdict)  # whether the sound so far fits the array, and the repair
    bin_hz: float = 0.0  # between the frequencies
    bin_edges_hz: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)  # between which each bin counts
    array: Array | None = field(default=None, repr=False)
    carrier_hz: float | None = None  # of I/Q
    simulated: bool | None = None  # of a whole recording
    turns: tuple[Turn, ...] = ()  # likewise, if it was tracked
    speaker_id: int | None = None  # of one moment: the track that is speaking, never a steady one
    tone_bins: ToneBins | None = field(default=None, repr=False)  # of a whole recording, if it has steady tones

    @property
    def sides(self) -> dict[str, Side]:
        """The sides that were computed, by name."""
        return {name: side for name, side in (("approx", self.approx), ("exact", self.exact)) if side is not None}

    @property
    def method(self) -> str:
        """How the result was made, in words."""
        same = "; both sides are one exact computation" if self.same_sides else ""
        return f"{hertz_text(*self.band_hz)}, {self.path} path, {'compensated' if self.compensated else 'raw'}{same}"

    def to_dict(self) -> dict[str, Any]:
        """Return what `analyze --json` prints of a whole recording, or `live` of one moment."""
        how = {"estimator": self.estimator, "band_hz": list(self.band_hz), "same_sides": self.same_sides}
        sides = {name: side.to_dict() for name, side in self.sides.items()}
        shared = {"path": self.path, "compensated": self.compensated, **how, "warnings": list(self.warnings), **sides}
        shared["tracks"] = [track.to_dict() for track in self.tracks]
        if self.simulated is None:
            return shared | {"time_s": round(self.time_s, 4), "speaker_id": self.speaker_id}
        return shared | {"simulated": self.simulated}
