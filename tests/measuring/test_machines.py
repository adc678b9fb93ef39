"""Places and own levels on simulated machines, with the count not given."""

import numpy as np
import pytest

import beamscope
from beamscope import Array
from support import machines
from support.fields import grid


def analysed(made, **options):
    return beamscope.analyze(made.samples, made.array, made.rate, plane_m=made.plane_m, **options)


def test_a_tone_a_hiss_and_clicks():
    made = machines.tone_hiss_and_clicks(seconds=4)
    for side in analysed(made, full_scale_db_spl=machines.FULL_SCALE_DB).sides.values():
        places_m = np.array([source.point_m[:2] for source in side.sources])
        assert places_m == pytest.approx(made.places_m, abs=0.02)
        assert [source.spl_db for source in side.sources] == pytest.approx(made.levels_db + 120, abs=0.5)


def test_acoulars_three_sources(shared):
    made = machines.three_sources(Array.load(shared / "files" / "acoular" / "array_64.xml"), seconds=0.5)
    for name, side in analysed(made, band=made.band).sides.items():
        misses_m, errors_db = machines.errors(made, side)
        assert len(side.sources) == 3
        assert misses_m.max() < 0.005
        assert np.abs(errors_db).max() < (1 if name == "approx" else 0.5)


@pytest.mark.parametrize(
    "make",
    [
        lambda array: machines.hisses(array, -45, -65, seconds=1),
        lambda array: machines.mismatched(machines.hisses(array, -45, -55, seconds=1)),
        machines.over_a_floor,
    ],
    ids=["20 dB weaker", "mismatched microphones", "a reflecting floor"],
)
def test_levels_hold_when_the_scene_is_not_ideal(make):
    made = make(grid(4, 4, 0.042))
    for side in analysed(made, band=made.band).sides.values():
        misses_m, errors_db = machines.errors(made, side)
        assert misses_m.max() < 0.02
        assert np.abs(errors_db).max() < 1
