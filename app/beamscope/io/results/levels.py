"""Levels read from a result: in its units, and in third-octave bands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamscope.base.units import FLOOR_DB, decibels
from beamscope.doa.source import Source
from beamscope.frontend.bands import THIRD_OCTAVES, Band
from beamscope.pipeline.results import RegionLevel, Result, Side
from beamscope.plan.estimators import ESTIMATORS

PARTS_RANGE_DB = 30.0  # of a deconvolved map's colours: it has no lobes to hide its weak sources
DEPTH_DB = 40  # below a sound's loudest band, what is left is the fit's error

_SLIVER = 0.01  # of a band: less than this comes from rounding its neighbour's edge
_WHOLE = 0.97  # of a band: the rest is about 0.1 dB, and the base-two system's edges differ as much


class Unit(NamedTuple):
    name: str
    offset_db: float  # added to a level re full scale

    @property
    def is_relative(self) -> bool:
        return self.name == "dB"


def map_unit(result: Result) -> Unit:
    """A sharp estimator's map is no level, so it has no unit to calibrate."""
    return parts_unit(result) if ESTIMATORS[result.estimator].absolute else Unit("dB", 0.0)


def parts_unit(result: Result) -> Unit:
    """Of the deconvolved map, which shows levels with any estimator."""
    return level_unit(result, weighted=result.weighting == "a")


def level_unit(result: Result, *, weighted: bool = False) -> Unit:
    if result.full_scale_db_spl is None:
        return Unit("dBFS(A)" if weighted else "dBFS", 0.0)
    return Unit("dB(A)" if weighted else "dB SPL", result.full_scale_db_spl)


def measuring_side(result: Result, chosen: str = "") -> tuple[str, Side]:
    """Return the side whose levels are handed over where there is room for only one: the chosen, or else the exact."""
    name = chosen if chosen in result.sides and not result.same_sides else list(result.sides)[-1]
    return name, result.sides[name]


class BandTable(NamedTuple):
    """Some sources' or regions' own levels in each third octave that the analysis reaches."""

    bands: list[Band]  # their edges are those of the part that was analysed
    whole: list[bool]  # False for a band at either end, of which only a part was
    levels_db: np.ndarray  # (sounds, bands), re full scale

    @property
    def clear_db(self) -> np.ndarray:
        """The levels, with NaN for what is only the fit's error."""
        least_db = np.maximum(self.levels_db.max(axis=1, keepdims=True, initial=FLOOR_DB) - DEPTH_DB, FLOOR_DB)
        return np.where(self.levels_db > least_db, self.levels_db, np.nan)


def band_table(result: Result, sounds: Sequence[Source | RegionLevel]) -> BandTable:
    """A bin that straddles a band's edge counts by the part of it that lies inside. A tone counts in its own."""
    edges_hz, bands, whole = result.bin_edges_hz, [], []
    for band in THIRD_OCTAVES:
        low_hz, high_hz = np.clip(band[1:], edges_hz[0], edges_hz[-1]).tolist()
        if (share := (high_hz - low_hz) / (band.high_hz - band.low_hz)) > _SLIVER:
            bands.append(Band(band.centre_hz, low_hz, high_hz))
            whole.append(share >= _WHOLE)
    bins = len(result.frequencies_hz)
    shares = np.reshape([np.diff(edges_hz.clip(*band[1:])) / result.bin_hz for band in bands], (-1, bins))
    if tones := result.tone_bins:
        holds = [(band.low_hz <= tones.frequencies_hz) & (tones.frequencies_hz < band.high_hz) for band in bands]
        of_tones = np.reshape(holds, (-1, len(tones.shares))) / tones.within_band @ tones.shares
        shares = shares * (1 - tones.shares.sum(axis=0)).clip(0) + of_tones
    spectra = np.reshape([sound.own_spectrum for sound in sounds], (-1, bins))
    return BandTable(bands, whole, decibels(spectra @ shares.T))
