"""The scale that the plots share, and the pairing of the sides' sources."""

import numpy as np
import pytest

from beamscope.doa.source import Source
from beamscope.geometry.array import Array
from beamscope.geometry.grid import Grid
from beamscope.gui.plots.pattern import DifferencePlot
from beamscope.gui.sources.readouts import place_text, rows_of
from beamscope.gui.state.history import History
from beamscope.pipeline.results import Result, Side
from beamscope.track.tracking import Track

LINE = Grid.of(Array([0, 0.1]).axes, 1)
FLAT = Grid.of(Array([[0, 0], [0, 0.1], [0.1, 0]]).axes, 5)
LOBE = np.cos(np.radians(LINE.directions_deg[:, 0])) ** 8


def result(time_s, approx_db, exact_db=None, *, approx=((0.0,),), exact=((0.0,),), tracks=(), grid=LINE):
    sides = [
        Side(
            10 ** (levels_db / 10),
            tuple(Source(each, -20, vector=grid.axes.vectors(each)) for each in directions),
            None,
        )
        for levels_db, directions in ((approx_db, approx), (approx_db if exact_db is None else exact_db, exact))
    ]
    return Result(time_s, grid, "fast", True, (300, 4000), 1000, None, *sides, tracks, ())


def test_both_sides_share_one_scale():
    history = History()
    history.add(result(0, 20 * LOBE - 53, 20 * LOBE - 50))
    assert (history.levels_db["approx"].max(), history.levels_db["exact"].max()) == pytest.approx((-3, 0))


def test_a_shallow_pattern_fills_the_plot_however_loudness_changes():
    history = History()
    for step, loudness_db in enumerate((-20, -50, -30, -60)):
        history.add(result(step * 0.05, LOBE + loudness_db))
        assert history.levels_db["exact"].max() == pytest.approx(0)
        assert np.ptp(history.levels_db["exact"]) > history.range_db / 2


def test_a_flat_past_stays_dim_when_the_range_grows():
    history = History()
    history.add(result(0, 0.1 * LOBE - 70, approx=(), exact=()))
    history.add(result(0.11, 20 * LOBE - 40))
    assert history.range_db >= 20
    assert history.past.levels_db["exact"][2].max() < -history.range_db / 2


def test_a_gap_stays_blank():
    history = History()
    for time_s in (0, 2.01):
        history.add(result(time_s, LOBE))
    assert np.flatnonzero(np.isfinite(history.past.levels_db["exact"][:, 0])).tolist() == [0, 40]


def test_a_seek_leaves_each_row_at_its_own_time_and_other_settings_are_marked():
    history = History()
    for step in range(40):
        if step == 30:
            history.past.mark_change()
        history.add(result(0.01 + step * 0.05, LOBE))
    assert history.past.changes_s() == pytest.approx([0.5])
    for time_s, rows in ((2.51, [0, *range(11, 51)]), (1.01, range(21)), (30.01, [0])):
        history.past.jump(time_s)
        history.add(result(time_s, LOBE))
        assert np.flatnonzero(np.isfinite(history.past.levels_db["exact"][:, 0])).tolist() == list(rows)


def test_a_lines_difference_is_not_drawn_from_another_arrays_map(qtbot):
    history = History()
    plot = DifferencePlot(history)
    qtbot.addWidget(plot)
    history.add(result(0, LOBE))
    assert plot.has_data()
    history.add(result(0, np.zeros(FLAT.visible.shape), approx=(), exact=(), grid=FLAT))
    assert not plot.has_data()


def test_rows_pair_the_sides_across_north_and_keep_the_tracks_order():
    places = {7: (180.0, 30.0), 3: (359.0, 30.0)}
    tracks = [Track(number, place, -20, True, vector=FLAT.axes.vectors(place)) for number, place in places.items()]
    found = {"approx": ((358.0, 30.0),), "exact": ((90.0, 10.0), (2.0, 31.0))}
    rows = rows_of(result(0, np.zeros(FLAT.visible.shape), **found, tracks=tracks, grid=FLAT), list(tracks))
    seen = [(row.source_id, row.approx and row.approx.direction, row.exact and row.exact.direction) for row in rows]
    assert seen == [(3, (358, 30), (2, 31)), (7, None, None), (None, None, (90, 10))]


def test_a_source_straight_ahead_is_given_no_azimuth():
    ahead = 217.0, 89.0
    assert [place_text(ahead, FLAT, view) for view in ("top", "front")] == ["above, 89.0°", "→0.8° ↓0.6°"]
