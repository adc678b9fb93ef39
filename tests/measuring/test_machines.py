"""Places and own levels on simulated machines, with the count not given."""

import numpy as np
import pytest

import beamscope
from beamscope import Array
from beamscope.io.recordings.memory import Samples
from beamscope.pipeline.survey import Survey
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from support import machines
from support.fields import RATE, grid, line, noises, spiral, summary


def analysed(made, **options):
    return beamscope.analyze(made.samples, made.array, made.rate, plane_m=made.plane_m, **options)


def test_a_tone_a_hiss_and_clicks():
    made = machines.tone_hiss_and_clicks(seconds=4)
    for side in analysed(made, full_scale_db_spl=machines.FULL_SCALE_DB).sides.values():
        places_m = np.array([source.point_m[:2] for source in side.sources])
        assert places_m == pytest.approx(made.places_m, abs=0.02)
        errors_db = np.array([source.spl_db for source in side.sources]) - machines.FULL_SCALE_DB - made.levels_db
        assert (np.abs(errors_db) < (0.3, 0.3, 2)).all()  # a click's weight depends on where in a frame it falls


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


def test_a_sound_that_is_not_listed_does_not_count_toward_one_that_is():
    made = machines.hiss_beside_a_whine(grid(4, 4, 0.042), seconds=1)
    for side in analysed(made, band=made.band, ignored_sectors_deg=[(90, 270)]).sides.values():
        assert [source.own_level_db for source in side.sources] == pytest.approx(made.levels_db[:1], abs=0.5)


@pytest.mark.parametrize("taper", ["none", "hann"])
def test_far_sources_within_each_others_beams_keep_their_own_levels(taper):
    array, band = line(8), (1000, 5000)
    samples = noises(array, 0, band=band, snr_db=10) + 0.5 * noises(array, 25, band=band, seed=7, snr_db=60)
    for side in summary(array, samples, band=band, taper=taper).sides.values():
        assert [source.own_level_db for source in side.sources] == pytest.approx([-20, -26], abs=0.3)
        assert side.sources[1].level_db > -25


@pytest.mark.parametrize("estimator", ["auto", "phat"])
def test_a_summary_that_maps_once_is_the_same_even_less_a_background(estimator):
    array, sides = spiral(9, 0.3), []
    for maps_once in (False, True):
        plan = Plan.of(array, RATE, Settings(estimator=estimator, plane_m=1, taper="hann"))
        survey = Survey(plan, 0.0, follows=False, maps_once=maps_once)
        survey.background.learn_from(Samples(0.5 * noises(array, (200, 60), seconds=0.2, seed=3), RATE))
        survey.add(noises(array, (30, 70), seconds=0.2))
        sides.append([side.spectrum for side in survey.finish()[0].sides.values()])
    np.testing.assert_allclose(*sides, atol=1e-4 * np.max(sides))
