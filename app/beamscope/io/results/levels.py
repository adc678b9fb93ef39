"""Levels read from a result: in its units, in a region of its map, and in third-octave bands."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamscope.base.units import decibels
from beamscope.doa.source import Source
from beamscope.frontend.bands import THIRD_OCTAVES, Band
from beamscope.pipeline.results import Result, Side
from beamscope.plan.estimators import ESTIMATORS

PARTS_RANGE_DB = 30.0  # of a deconvolved map's colours: it has no lobes to hide its weak sources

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
    """Of the deconvolved map and of regions, which are levels with any estimator."""
    return level_unit(result, weighted=result.weighting == "a")


def level_unit(result: Result, *, weighted: bool = False) -> Unit:
    if result.full_scale_db_spl is None:
        return Unit("dBFS(A)" if weighted else "dBFS", 0.0)
    return Unit("dB(A)" if weighted else "dB SPL", result.full_scale_db_spl)


def region_level_db(side: Side, inside: Callable[[np.ndarray], np.ndarray]) -> float | None:
    """Return the level re full scale of the sound from a region, or None unless the side was deconvolved.

    `inside` marks which of some vectors, shaped (n, 3), lie in the region. An empty region gives FLOOR_DB.
    """
    if side.parts is None:
        return None
    return float(decibels(side.parts.powers[inside(side.parts.vectors)].sum()))


def measuring_side(result: Result) -> tuple[str, Side]:
    """Return the side whose levels are handed over where there is room for only one: the exact one, if it ran."""
    return list(result.sides.items())[-1]


class BandTable(NamedTuple):
    """Some sources' own levels in each third octave that the analysis reaches."""

    bands: list[Band]  # their edges are those of the part that was analysed
    whole: list[bool]  # False for a band at either end, of which only a part was
    levels_db: np.ndarray  # (sources, bands), re full scale


def band_table(result: Result, sources: tuple[Source, ...]) -> BandTable:
    """A bin that straddles a band's edge counts by the part of it that lies inside."""
    edges_hz, bands, whole = result.bin_edges_hz, [], []
    for band in THIRD_OCTAVES:
        low_hz, high_hz = np.clip(band[1:], edges_hz[0], edges_hz[-1]).tolist()
        if (share := (high_hz - low_hz) / (band.high_hz - band.low_hz)) > _SLIVER:
            bands.append(Band(band.centre_hz, low_hz, high_hz))
            whole.append(share >= _WHOLE)
    bins = len(result.frequencies_hz)
    shares = np.reshape([np.diff(edges_hz.clip(*band[1:])) / result.bin_hz for band in bands], (-1, bins))
    spectra = np.reshape([source.own_spectrum for source in sources], (-1, bins))
    return BandTable(bands, whole, decibels(spectra @ shares.T))
