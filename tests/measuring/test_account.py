"""A recording's power: what belongs to each source, what to the room, and what is left out. All is simulated."""

from dataclasses import replace

import numpy as np
import pytest

import beamscope
from beamscope.doa.auto import Auto
from beamscope.doa.detection import Detection
from beamscope.frontend.tones import ToneFinder
from beamscope.io.results.levels import band_table
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from support import machines
from support.fields import RATE, grid, line, ring, summary, tone

CAMERA = grid(4, 4, 0.042)
LEFT_OUT = "where no source is listed"


def analysed(made):
    return beamscope.analyze(made.samples, made.array, made.rate, plane_m=made.plane_m, band=made.band)


def sine(frequency_hz, level_db, seconds=1):
    return 2**0.5 * 10 ** (level_db / 20) * np.sin(2 * np.pi * frequency_hz * np.arange(seconds * RATE) / RATE)


@pytest.fixture
def listing(monkeypatch):
    """Dictate the list, so that only the levels are on trial."""
    summarise = Auto.summarise

    def dictate(points_m):
        found = [Detection(point / np.linalg.norm(point), None, 1.0) for point in np.array(points_m, float)]
        monkeypatch.setattr(Auto, "summarise", lambda *given: summarise(*given)._replace(detections=list(found)))

    return dictate


def test_parts_in_a_room_keep_their_direct_levels_when_one_falls(listing):
    before, after = machines.workshop(CAMERA), machines.workshop(CAMERA, gearbox_db=-10)
    listing([(*place, 1) for place in before.places_m])
    for sides in zip(analysed(before).sides.values(), analysed(after).sides.values(), strict=True):
        errors_db = [machines.errors(made, side)[1] for made, side in zip((before, after), sides, strict=True)]
        assert np.abs(errors_db[0]).max() < 3
        motor_db, gearbox_db, valve_db = errors_db[1] + after.levels_db - errors_db[0] - before.levels_db
        assert gearbox_db < -6 and abs(motor_db) < 1.5 and abs(valve_db) < 1.5
        direct = np.sum(10 ** (before.levels_db / 10))
        assert sides[0].unexplained_level_db == pytest.approx(10 * np.log10(before.samples.var() - direct), abs=2)


def test_parts_in_a_free_field_explain_the_total():
    made = machines.workshop(CAMERA, room=False)
    for side in analysed(made).sides.values():
        assert np.abs(machines.errors(made, side)[1]).max() < 1
        assert side.total_level_db == pytest.approx(10 * np.log10(made.samples.var()), abs=0.3)
        assert side.unexplained_level_db < side.total_level_db - 13


def test_a_fan_does_not_get_a_claps_echoes(listing):
    array, hands_m, fan_m = ring(4, 0.064), (-1.2, 0, 0.2), (40, -20, 30)
    clap = np.zeros(RATE)
    clap[RATE // 2 :][:480] = machines.noise((700, 4000), -10, 480, 1) * np.exp(-np.arange(480) / 75)
    fan = machines.heard(array, machines.noise((400, 6000), -62, RATE, 2), fan_m)
    listing([hands_m, fan_m])
    for side in summary(array, machines.in_a_room(array, clap, hands_m) + fan).sides.values():
        assert side.sources[1].own_level_db == pytest.approx(-62, abs=1)


def test_a_tiny_array_does_not_share_a_loud_noises_long_waves_out_to_the_others(listing):
    array = beamscope.Array(np.r_[ring(6, 0.058).positions, [[0, 0, 0.041]]])
    places_m, levels_db = [(60, 80, -25), (90, -20, 20), (-55, -70, 50)], [-30, -45, -45]
    sounds = (machines.noise((300, 3800), level_db, RATE, seed) for seed, level_db in enumerate(levels_db))
    listing(places_m)
    samples = sum(machines.heard(array, sound, place_m) for sound, place_m in zip(sounds, places_m, strict=True))
    for side in summary(array, samples).sides.values():
        assert [source.own_level_db for source in side.sources] == pytest.approx(levels_db, abs=2.5)


def test_a_loud_sound_that_is_left_out_is_warned_of_and_reverberation_is_not(listing):
    made = machines.hiss_beside_a_whine(CAMERA, seconds=1)
    listing([(*made.places_m[0], 1)])
    assert sum(LEFT_OUT in warning for warning in analysed(made).warnings) == 1
    made = machines.workshop(CAMERA)
    listing([(*place, 1) for place in made.places_m])
    assert not any(LEFT_OUT in warning for warning in analysed(made).warnings)


def test_two_tones_30_hz_apart_are_two_sources():
    made = machines.machine(CAMERA, [((0.3, -0.1), sine(1470, -50)), ((-0.1, 0.05), sine(1500, -50))])
    for side in analysed(made).sides.values():
        misses_m, errors_db = machines.errors(made, side)
        assert len(side.sources) == 2 and misses_m.max() < 0.02 and np.abs(errors_db).max() < 1


def test_one_machines_two_tones_stay_one_source():
    made = machines.machine(CAMERA, [((0.3, -0.1), sine(1470, -50) + sine(1500, -50))])
    echoing = machines.in_a_room(CAMERA, sine(1470, -50) + sine(1500, -50), (0.3, -0.1, 1), reflection=0.5, order=2)
    for each in (made, replace(made, samples=echoing)):
        assert [len(side.sources) for side in analysed(each).sides.values()] == [1, 1]


def test_a_hum_stays_in_its_own_third_octave():
    array = line(8, 0.2)
    result = summary(array, tone(array, 20, 100, seconds=1, amplitude=0.1 * 2**0.5), band=(50, 1000), source_count=1)
    table = band_table(result, result.exact.sources)
    levels_db = dict(zip((band.centre_hz for band in table.bands), table.levels_db[0], strict=True))
    assert levels_db.pop(100) == pytest.approx(-20, abs=0.5)
    assert max(levels_db.values()) < -40


def test_tones_are_found_in_a_long_recording_however_it_is_cut():
    array = line(4)
    finder = ToneFinder(Plan.of(array, RATE, Settings()))
    samples = tone(array, 20, 1234, seconds=12, amplitude=0.1 * 2**0.5).astype(np.float32, order="C")
    for block in np.array_split(samples, 173):
        finder.add(block)
    (found,) = finder.tones()
    assert (found.frequency_hz, found.power) == (pytest.approx(1234, abs=1), pytest.approx(0.01, rel=0.05))
    assert len(found.snapshots) <= 16
