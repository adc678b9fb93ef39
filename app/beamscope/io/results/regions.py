"""Named rectangles on the map, and the sound from within them: the sum of the deconvolved map's point sources there."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.units import decibels
from beamscope.frontend.weighting import a_weights
from beamscope.geometry.plane import Plane
from beamscope.geometry.scan import Scan
from beamscope.io.results.projection import Bounds, Projection, projection_of
from beamscope.levels.parts import Parts
from beamscope.pipeline.results import RegionLevel, Result

Corners = tuple[float, float, float, float]  # x1, y1, x2, y2

LONGEST_NAME = 80
_EDGE_POINTS = 16  # an edge that is straight in degrees is curved over a photo


@dataclass(frozen=True)
class Region:
    """Its corners count in metres on a plane, and otherwise in degrees: see `frame_of`."""

    name: str
    corners: Corners
    in_metres: bool

    def __post_init__(self) -> None:
        if not 0 < len(self.name.strip()) <= LONGEST_NAME or re.search(r"[\x00-\x1f\x7f]", self.name):
            raise InputError(f"a region needs a name of 1 to {LONGEST_NAME} letters on one line, not {self.name!r:.90}")
        if len(self.corners) != 4 or not all(map(math.isfinite, self.corners)):
            raise InputError(
                f"the region {self.name!r} needs four numbers, X1 Y1 X2 Y2, with points for decimals; "
                f"not {list(self.corners)}"
            )
        if not _bounds(self.corners).size.all():
            raise InputError(f"the region {self.name!r} has no area; give two opposite corners, as X1 Y1 X2 Y2")


def check_names(regions: Sequence[Region]) -> None:
    names = [region.name for region in regions]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"two regions are named {twice!r}; give each a name of its own")


def check_regions(regions: Sequence[Region], scan: Scan) -> None:
    """Refuse a region in which no sound could ever be found."""
    for region in regions:
        if scan.axes.kind == "line":
            raise InputError("a region is a part of a map, which takes a flat or a 3-D array; this array is a line")
        if region.in_metres != isinstance(scan, Plane):
            unit, remedy = ("metres", "give --plane") if region.in_metres else ("degrees", "leave out --plane")
            raise InputError(f"the region {region.name!r} is in {unit}; {remedy}, or give the regions anew")
        box, whole = _bounds(region.corners), frame_of(scan).bounds
        unit = " m" if region.in_metres else "°"
        extent = "X from {:g} to {:g}{unit} and Y from {:g} to {:g}{unit}".format(*np.round(whole, 3), unit=unit)
        if box.left >= whole.right or box.right <= whole.left or box.bottom >= whole.top or box.top <= whole.bottom:
            raise InputError(f"the region {region.name!r} lies outside the map, which has {extent}")
        if not region.in_metres and (box.size < scan.step_deg / 2).all():
            raise InputError(
                f"the region {region.name!r} is smaller than the map's step of {scan.step_deg:.2g}°; "
                "if its corners are in metres, give --plane"
            )


def frame_of(scan: Scan) -> Projection:
    """Return the coordinates in which regions are given.

    They are a plane's metres along the array's own axes, a flat array's degrees to the right and up, or a 3-D array's
    azimuth and elevation.
    """
    if isinstance(scan, Plane):
        return _PlaneAxes(scan)
    return projection_of(scan, "front" if scan.axes.kind == "flat" else "map")


def region_between(name: str, corners: np.ndarray, projection: Projection, scan: Scan) -> Region:
    """Return the region whose opposite corners lie at two places in a picture."""
    frame = frame_of(scan)
    corners = corners if projection == frame else frame.places(projection.vectors(corners))
    left, right, bottom, top = np.round(Bounds.around(corners), 3).tolist()
    return Region(name, (left, bottom, right, top), isinstance(scan, Plane))


def outline(corners: Corners, scan: Scan, projection: Projection) -> np.ndarray:
    """Return the places, shaped (points, 2), of a closed line round a region in a picture."""
    frame, (left, right, bottom, top) = frame_of(scan), _bounds(corners)
    ends = frame.bounds.nearest([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])
    places = np.linspace(ends[:-1], ends[1:], _EDGE_POINTS, axis=1).reshape(-1, 2)
    return places if projection == frame else projection.places(frame.vectors(places))


def with_regions(result: Result, regions: Sequence[Region]) -> Result:
    """Return the result with each deconvolved side's regions measured."""
    sides = {
        name: replace(side, regions=tuple(_measure(region, side.parts, result) for region in regions))
        for name, side in result.sides.items()
        if side.parts and regions
    }
    return replace(result, approx=sides.get("approx", result.approx), exact=sides.get("exact", result.exact))


def _measure(region: Region, parts: Parts, result: Result) -> RegionLevel:
    inside = _bounds(region.corners).holds(frame_of(result.grid).places(parts.vectors))
    spectrum = parts.spectra[inside].sum(axis=0)
    in_band = spectrum * np.diff(result.bin_edges_hz) / result.bin_hz
    level_db, weighted_db = decibels([in_band.sum(), in_band @ a_weights(result.frequencies_hz)]).tolist()
    if (full_scale_db := result.full_scale_db_spl) is None:
        return RegionLevel(region.name, region.corners, level_db, None, None, spectrum)
    return RegionLevel(
        region.name, region.corners, level_db, level_db + full_scale_db, weighted_db + full_scale_db, spectrum
    )


def _bounds(corners: Corners) -> Bounds:
    return Bounds.around(np.reshape(corners, (2, 2)))


class _PlaneAxes:
    """A plane as its sources' `x_m`, `y_m` and `z_m` count. Its picture, seen from behind, may be a mirror image."""

    rulers = ()

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self.bounds = Bounds(plane.x_m[0], plane.x_m[-1], plane.y_m[0], plane.y_m[-1])

    def places(self, vectors: np.ndarray) -> np.ndarray:
        plane = self._plane
        return plane.distance_m * (vectors @ plane.basis.T) / (vectors @ plane.axes.front)[..., None]

    def vectors(self, places: np.ndarray) -> np.ndarray:
        points_m = places @ self._plane.basis + self._plane.distance_m * self._plane.axes.front
        return points_m / np.linalg.norm(points_m, axis=-1, keepdims=True)
