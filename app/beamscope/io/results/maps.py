"""The three maps that a result can show, and which of them an array opens in."""

import math

import numpy as np

from beamscope.base.units import decibels
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m
from beamscope.geometry.plane import Plane
from beamscope.io.results.levels import Unit, map_unit, parts_unit
from beamscope.pipeline.results import Result, Side

MAPS = {
    "sources": "Source map",  # the one in which `auto` finds its sources: sharp, and no level
    "level": "Level map",  # the estimator's spectrum; with `auto`, delay-and-sum
    "deconvolved": "Deconvolved",
}
SOURCES_RANGE_DB = 6.0  # of the source map's colours: lower down lie only its side lobes
LEAST_PHOTO_RANGE_DB = 3.0  # on a finer scale, the top of one broad lobe would pass for a source

_FEWEST_WAVELENGTHS = 2  # across the array, for a beam narrower than about 30°


def has_broad_beams(array: Array, band_hz: tuple[float, float]) -> bool:
    """Say whether delay-and-sum gives all sources one lobe, with its top between them."""
    wavelength_m = array.speed_of_sound / max(math.sqrt(math.prod(band_hz)), 1)
    return aperture_m(array) < _FEWEST_WAVELENGTHS * wavelength_m


def best_map(result: Result) -> str:
    """A plane is for measuring, where the source map would mislead: a faint hiss outshines a loud rumble in it."""
    if not (result.estimator == "auto" and result.array and has_broad_beams(result.array, result.band_hz)):
        return "level"
    if isinstance(result.grid, Plane):
        return "deconvolved"
    return "sources" if result.weighting == "none" else "level"


def available(kind: str, side: Side) -> str:
    """Return the kind of map, or "level" where the side has none of that kind."""
    makings = {"sources": side.form_sharp_spectrum, "deconvolved": side.parts}
    return kind if makings.get(kind) else "level"


def map_db(kind: str, result: Result, side: Side) -> np.ndarray:
    """Return a map that is `available`, in dB re full scale unless its unit is relative."""
    if kind == "deconvolved" and side.parts:
        return decibels(side.parts.on(result.grid))
    sharp = side.sharp_spectrum if kind == "sources" else None
    return decibels(side.spectrum if sharp is None else sharp)


def unit_of(kind: str, result: Result) -> Unit:
    if kind == "sources":
        return Unit("dB", 0.0)
    return parts_unit(result) if kind == "deconvolved" else map_unit(result)


def scale_title(kind: str, unit: Unit) -> str:
    titles = {"sources": "Source map: relative", "deconvolved": "Deconvolved level"}
    return f"{titles.get(kind, 'Relative power' if unit.is_relative else 'Level')} ({unit.name})"
