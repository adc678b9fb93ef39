"""The views' geometry, against directions worked out by hand."""

import numpy as np
import pytest

from beamscope.geometry.array import Array
from beamscope.geometry.grid import Grid
from beamscope.io.results.camera import Camera
from beamscope.io.results.lookup import Lookup
from beamscope.io.results.projection import projection_of, tangents, views_of
from support.waves import toward

SQUARE = [[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0], [0.1, 0.1, 0]]
LEVEL, HANGING = (Array(SQUARE, facing=side).axes for side in ("+z", "-z"))
UPRIGHT = Array(np.array(SQUARE)[:, [0, 2, 1]]).axes  # faces +y, with +z up


@pytest.mark.parametrize(
    ("axes", "view", "direction", "place"),
    [
        (LEVEL, "front", (123, 90), (0, 0)),
        (LEVEL, "front", (0, 60), (-30, 0)),  # looking along +z with +y up, +x is to the left
        (LEVEL, "front", (90, 70), (0, 20)),
        (HANGING, "front", (0, -60), (30, 0)),
        (UPRIGHT, "front", (50, 10), (40, 10)),  # looking along +y with +z up, +x is to the right
        (LEVEL, "top", (90, 30), (0, 60)),
        (HANGING, "top", (180, -10), (-80, 0)),
        (UPRIGHT, "map", (50, -10), (50, -10)),
    ],
)
def test_a_direction_has_its_place_and_back(axes, view, direction, place):
    projection = projection_of(Grid.of(axes, 5), view)
    assert projection.places(toward(*direction)) == pytest.approx(place, abs=1e-6)
    assert projection.vectors(np.array(place, float)) == pytest.approx(toward(*direction), abs=1e-6)


@pytest.mark.parametrize("axes", [LEVEL, HANGING, UPRIGHT])
def test_every_view_shows_a_smooth_map_with_no_seam_or_dark_rim(axes):
    grid, slope = Grid.of(axes, 3), np.array([3.0, -2.0, 1.0])
    for view in views_of(axes):
        projection = projection_of(grid, view)
        vectors = projection.vectors(projection.bounds.cells(90, 70))
        image = Lookup(grid, vectors).read(grid.spread(100 + grid.vectors @ slope))
        in_front = vectors @ axes.front >= 0
        assert image[in_front] == pytest.approx(100 + vectors[in_front] @ slope, abs=0.15)
        assert np.isneginf(image[vectors @ axes.front < -0.15]).all()


def test_a_photos_edge_is_half_its_field_of_view_from_straight_ahead():
    to_the_right = toward(50, 0)
    assert Camera(80).projection(UPRIGHT, 640, 480).places(to_the_right) == pytest.approx((0.5, 0))
    assert Camera(80, 0.1, -0.2, True).projection(UPRIGHT, 640, 480).places(to_the_right) == pytest.approx((-0.4, -0.2))
    assert np.isnan(Camera().projection(UPRIGHT, 640, 480).places(toward(270, 0))).all()


def test_one_sighting_gives_the_offset_and_two_give_the_camera():
    true, vectors = Camera(52, 0.06, -0.04, True), np.array([toward(75, 5), toward(100, -12)])
    heard, seen = tangents(UPRIGHT, vectors), true.projection(UPRIGHT, 4, 3).places(vectors)
    first = Camera().aligned(heard[:1], seen[:1])
    assert (first.field_of_view_deg, first.mirrored) == (Camera().field_of_view_deg, False)
    assert first.projection(UPRIGHT, 4, 3).places(vectors[0]) == pytest.approx(seen[0])
    assert vars(first.aligned(heard, seen)) == pytest.approx(vars(true))
