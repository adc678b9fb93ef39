import re
from dataclasses import replace

import numpy as np
import pytest

from beamscope import Array
from beamscope.check.orders import symmetries
from beamscope.check.segments import Segments
from beamscope.check.stream import ArrayCheck
from support.faults import RATE, heard, heard_on_sphere, ring, sphere, voice
from support.real import real_cases

SIX, FOUR = ring(6, 0.1), ring(4, 0.032)
LINE = np.arange(32)[:, None] * [0.03, 0, 0]
GRID = np.array([[0.042 * x, 0.042 * y, 0] for x in range(4) for y in range(4)])
CUBE = 0.2 * np.indices((2, 2, 2)).reshape(3, -1).T
VOICE, OTHER_VOICE = voice(), voice(1)
NOISE = np.random.default_rng(7).normal(0, 0.03, len(VOICE))
TIMES_S = np.arange(len(VOICE)) / RATE


def checked(samples, array, rate=RATE, block=None, **options):
    check = ArrayCheck(array if isinstance(array, Array) else Array(array), rate, **options)
    for start in range(0, len(samples), block or len(samples)):
        check.feed(samples[start:][:block].astype(np.float32))
    return check.finish()


def found(verdict):
    return [(finding.kind, finding.microphones) for finding in verdict.findings]


def talkers(positions):
    return heard(VOICE, positions, 70) + heard(OTHER_VOICE, positions, 170, 25)


@pytest.mark.parametrize("positions", [LINE[:4:3], ring(3, 0.1), FOUR, LINE, GRID, CUBE, ring(5, 1.2)], ids=len)
@pytest.mark.parametrize("distance_m", [0.3, 30])
def test_a_right_array_fits_near_and_far(positions, distance_m):
    verdict = checked(heard(VOICE, positions, 50, distance_m=distance_m), positions)
    assert (found(verdict), verdict.repaired) == ([], None)
    assert verdict.fit > 0.95


@pytest.mark.parametrize(
    "signal",
    [
        0 * NOISE,
        np.sin(2 * np.pi * 3333 * TIMES_S),
        np.sin(2 * np.pi * 110 * TIMES_S),
        np.clip(2 * np.sin(2 * np.pi * 1234 * TIMES_S), -1, 1),
        np.fft.irfft(np.fft.rfft(NOISE) * (np.abs(np.fft.rfftfreq(len(NOISE), 1 / RATE) - 4000) < 400)),
    ],
    ids=["silence", "tone", "low tone", "clipped tone", "narrow noise"],
)
@pytest.mark.parametrize("floor", [0, 0.01])
def test_sound_that_fixes_no_delays_raises_no_alarm(signal, floor):
    echo = heard(np.roll(signal, 321), SIX, 200, floor=0)
    assert found(checked(heard(signal, SIX, 70, floor=floor) + 0.8 * echo, SIX)) == []


def test_unequal_gains_a_tap_and_damaged_samples_raise_no_alarm():
    samples = talkers(SIX) * [1, 8, 1, 0.2, 1, 1]
    samples[9000:9800, 4] += np.random.default_rng(0).normal(size=800) * np.exp(-np.arange(800) / 200)
    samples[20000:20100, 0], samples[50, 2] = np.nan, np.inf
    verdict = checked(samples, SIX)
    assert (found(verdict), verdict.fit > 0.95) == ([], True)


@pytest.mark.parametrize(("positions", "number"), [(LINE[:4:3], 2), (FOUR, 1), (SIX, 2), (LINE, 20), (CUBE, 8)])
def test_an_inverted_microphone_is_named_and_mended(positions, number):
    samples = heard(VOICE, positions, 70)
    samples[:, number - 1] *= -1
    verdict = checked(samples, positions)
    assert (found(verdict), verdict.repaired.invert) == ([("inverted", (number,))], (number,))
    assert found(checked(samples, verdict.repaired)) == []
    assert checked(heard(VOICE, positions, 70), verdict.repaired).repaired.invert == ()


@pytest.mark.parametrize(
    ("positions", "order"),
    [
        (SIX, [0, 2, 4, 1, 3, 5]),
        (SIX, [0, 1, 2, 3, 5, 4]),
        (CUBE, [1, 0, 2, 3, 4, 5, 6, 7]),
        (GRID, [0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11, 15, 14, 13, 12]),
        (GRID, [0, 9, 2, 3, 4, 5, 12, 7, 8, 1, 10, 11, 6, 13, 14, 15]),
        (sphere(40, 0.2), [*range(5), 30, *range(6, 30), 5, *range(31, 40)]),
        (LINE, sorted(range(32), key=lambda index: str(index + 1))),
        (LINE, [0, 1, 2, *np.random.default_rng(0).permutation(26) + 3, 29, 30, 31]),
    ],
    ids=["interleaved", "swap", "cube", "winding", "two swaps", "swap of 40", "as text", "jumbled"],
)
def test_the_order_is_restored(positions, order):
    verdict = checked(talkers(positions)[:, order], positions)
    assert [kind for kind, _ in found(verdict)] == ["order"]
    assert [order[channel - 1] for channel in verdict.repaired.channels] == list(range(len(order)))
    assert verdict.fit < 1 - 0.6 / len(order)


def test_an_inversion_a_swap_and_5_mm_of_error_together():
    positions = ring(8, 0.1)
    measured = positions + np.random.default_rng(1).normal(0, 0.0035, (8, 3)) * [1, 1, 0]
    samples = (talkers(positions) * [1, 1, 1, 1, 1, -1, 1, 1])[:, [0, 3, 2, 1, 4, 5, 6, 7]]
    verdict = checked(samples, measured)
    assert found(verdict) == [("order", (2, 4)), ("inverted", (6,))]
    assert found(checked(samples, verdict.repaired)) == found(checked(talkers(positions), measured)) == []


def test_the_corrections_in_the_array_count():
    samples = talkers(SIX)
    samples[:, 2] = np.roll(samples[:, 2], -16)
    assert found(checked(samples, SIX)) == [("unsynchronised", (3,))]
    assert found(checked(samples, Array(SIX, delays_s=[0, 0, 0.001, 0, 0, 0]))) == []
    assert found(checked(samples, SIX, left_out=[3])) == []


@pytest.mark.parametrize("shift", [1, 2, 4, 7])
def test_channels_that_moved_along_the_input(shift):
    samples = np.roll(np.pad(heard(VOICE, SIX, 70), ((0, 0), (0, 2))), shift, axis=1)
    verdict = checked(samples, SIX)
    assert (verdict.moved, verdict.repaired.channels) == (True, tuple((np.arange(6) + shift) % 8 + 1))


@pytest.mark.parametrize(
    ("count", "channels", "words"),
    [(8, (5, 6, 7, 8), "channels 5 to 8"), (40, (33, 34, 35, 36), "33 to 36"), (12, (5, 7, 9, 11), "5, 7, 9, 11")],
)
@pytest.mark.parametrize("floor", [0, 3e-5])
def test_sound_that_lies_in_other_channels(count, channels, words, floor):
    samples = np.random.default_rng(0).normal(0, floor, (len(VOICE), count))
    samples[:, np.array(channels) - 1] = heard(VOICE, LINE[:4], 55)
    verdict = checked(samples, LINE[:4])
    assert (verdict.repaired.channels, [words in text for text in verdict.warnings]) == (channels, [True])
    assert found(checked(samples, verdict.repaired)) == []


def test_a_loud_playback_channel_is_not_where_the_sound_lies():
    assert found(checked(np.c_[heard(VOICE / 30, FOUR, 70, floor=1e-5), OTHER_VOICE, OTHER_VOICE], FOUR)) == []


@pytest.mark.parametrize("rigid", [True, False], ids=["rigid", "cardioids"])
def test_the_far_side_of_a_sphere_is_not_blamed_but_the_near_side_is_judged(rigid):
    positions = sphere(32, 0.15)
    images_m = np.array([2 * positions[9] / 0.15, -4 * positions[9] / 0.15 + [0, 1, 0], [1, 2, -4], [-5, 2, 1]])
    samples = heard_on_sphere(VOICE + NOISE / 10, positions, images_m, np.array([1, 0.5, 0.5, 0.5]), rigid, taps=1024)
    assert found(checked(samples, positions)) == []
    assert found(checked(samples, Array(positions, invert=[10]))) == [("inverted", (10,))]


def test_one_direction_is_called_weak_proof():
    assert ["one direction" in note for note in checked(heard(VOICE, SIX, 70), SIX).notes] == [True]
    assert checked(talkers(SIX), SIX).notes == ()


@pytest.mark.parametrize(
    ("positions", "factor", "unit"),
    [(FOUR, 100, "centimetres"), (SIX, 1000, "millimetres"), (SIX, 39.37, "inches"), (FOUR, 0.1, "centimetres")],
)
def test_a_wrong_unit_is_named(positions, factor, unit):
    verdict = checked(heard(VOICE, positions, 200), factor * positions)
    [finding] = verdict.findings
    assert finding.kind == "scale"
    assert f"{unit} were taken as" in finding.message
    assert verdict.repaired.positions == pytest.approx(positions, abs=1e-5)


@pytest.mark.parametrize(("positions", "late"), [(ring(3, 0.1), 37), (LINE, 6), (SIX, 100), (FOUR, 5000)])
def test_unsynchronised_recorders(positions, late):
    samples, half = heard(VOICE + NOISE / 10, positions, 70), (len(positions) + 1) // 2
    samples[:, half:] = np.roll(samples[:, half:], late, axis=0)
    verdict = checked(samples, positions)
    assert (found(verdict), verdict.repaired) == (
        [("unsynchronised", tuple(range(half + 1, len(positions) + 1)))],
        None,
    )


@pytest.mark.parametrize("distance_m", [10, 40, 200])
def test_a_source_straight_ahead_of_a_large_array_is_no_wrong_unit(distance_m):
    positions = LINE[:8] * 30
    assert found(checked(heard(NOISE, positions, 90, 0, distance_m), positions)) == []


def test_another_array_gets_no_repair():
    verdict = checked(talkers(ring(16, 0.08)), GRID)
    assert (found(verdict), verdict.repaired, verdict.fit < 0.7) == ([("mismatch", ())], None, True)


def test_common_noise_that_an_echoing_source_pulls_at_is_no_wrong_unit():
    random = np.random.default_rng(3)
    positions = random.uniform(-0.1, 0.1, (7, 3))
    common = heard(random.normal(0, 0.03, len(NOISE)), 0.02 * positions, 130)  # a few millimetres from no delay at all
    verdict = checked(common, positions)
    assert ([finding.kind for finding in verdict.findings], verdict.repaired) == (["noisy"], None)


def test_common_noise_is_a_finding_unless_the_array_is_aimed_that_way():
    [finding] = checked(heard(NOISE, FOUR, 0, 90, floor=0.02), FOUR).findings
    assert (finding.kind, "common to all channels" in finding.message) == ("noisy", True)
    ahead = checked(heard(NOISE, GRID, 0, 90, distance_m=1000), GRID)
    assert (ahead.warnings, "may be noise common to all" in ahead.notes[0]) == ((), True)
    assert found(checked(heard(NOISE, FOUR, 0, 85), FOUR)) == []


@pytest.mark.parametrize(("level", "within_s"), [(0.02, 1.0), (0.3, 0.4)])
def test_a_noisy_channel_is_muted_while_it_lasts_however_the_stream_is_cut(level, within_s):
    samples = heard(voice(seconds=5), FOUR, 70)
    samples[RATE : 3 * RATE, 2] = np.random.default_rng(0).normal(0, level, 2 * RATE)
    given, outputs = samples.copy(), []
    for block in (len(samples), 101):
        check = ArrayCheck(Array(FOUR), RATE)
        outputs.append(np.vstack([check.feed(samples[at : at + block]) for at in range(0, len(samples), block)]))
        [finding] = check.verdict.findings
        assert finding.microphones == (3,)
        assert float(re.search(r"from (\S+) s", finding.message)[1]) == pytest.approx(1, abs=0.15)
    assert np.array_equal(*outputs)
    assert np.array_equal(samples, given)
    muted, columns = np.nonzero(outputs[0] != given)
    assert set(columns) == {2}
    assert 1 < muted[0] / RATE < 1 + within_s
    assert 3 < muted[-1] / RATE < 3.7


def test_loud_noise_is_muted_soon_after_the_array_was_found_to_fit():
    samples, check = heard(voice(seconds=6), FOUR, 70), ArrayCheck(Array(FOUR), RATE)
    start = round(4.01 * RATE)
    samples[start:, 2] = np.random.default_rng(0).normal(0, 0.3, len(samples) - start)
    check.feed(samples[:start])
    assert (check.verdict.sources, found(check.verdict)) == (1, [])
    assert not check.feed(samples[start:])[RATE // 2 :, 2].any()


def test_a_long_healthy_stream_is_sampled_ever_more_rarely(monkeypatch):
    check, segments, samples, select = ArrayCheck(Array(FOUR), RATE), [], talkers(FOUR), Segments.select
    monkeypatch.setattr(Segments, "select", lambda *args: segments.append(1) or select(*args))
    for _ in range(60):
        check.feed(samples)
    assert 20 < len(segments) < 50  # of 600
    assert check.verdict.fit > 0.95


@pytest.mark.parametrize(("positions", "count"), [(LINE, 2), (SIX, 12), (GRID, 8), (CUBE, 48), (GRID[[0, 1, 2, 4]], 1)])
def test_symmetries(positions, count):
    assert len(symmetries(positions)) == count


def test_real_recordings_are_healthy_until_a_microphone_is_inverted(shared):
    for prefix in ("kinect", "square4-talkers/150", "ring16", "line5-room/x2", "pair", "line32-room/mics1-"):
        for case, array, samples, rate in real_cases(shared / "real", prefix):
            verdict = checked(samples, array, rate)
            assert (found(verdict), verdict.fit > 0.9) == ([], True), case["files"]
            middle = (len(array) // 2 + 1,)
            assert found(checked(samples, replace(array, invert=middle), rate)) == [("inverted", middle)], case["files"]
