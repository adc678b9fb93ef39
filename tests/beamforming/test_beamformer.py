"""The Python API, against a textbook beamformer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamscope import Analyzer, Array, Beamformer, InputError
from support.fields import RATE, cloud, grid, line, noises, ring, spiral, textbook_das, tone, vector

BAND = (500, 4000)
LATTICES = {
    "2": line(2),
    "16": line(16),
    "17": line(17),
    "32": line(32),
    "gapped and shuffled": line([9, 0, 4, 31, 1, 22]),
    "70": line(70),
    "grid": grid(4, 4, 0.042),
    "wide grid": grid(18, 2, 0.03),
    "square": ring(4, 0.065),
    "hexagon": ring(6, 0.09),
}


def one_update(array, samples, **options):
    frames = (len(samples) - 1024) // 512 + 1
    options = {"band": BAND, "frame_size": 1024, "frames_per_update": frames, "step_deg": 6} | options
    (update,) = Beamformer(array, RATE, **options).process(samples)
    return update


def scene(array, seconds=0.2):
    return noises(array, *((-20, 41) if array.axes.kind == "line" else ((30, 40), (200, 20))), seconds=seconds)


def textbook(array, samples, update, **options):
    directions = update.angles_deg if update.angles_deg.ndim == 1 else update.angles_deg.reshape(-1, 2)
    vectors = np.array([vector(direction) for direction in directions])
    return textbook_das(array.positions, samples, vectors, BAND, **options).reshape(update.exact.shape)


@pytest.mark.parametrize(
    "array", [*LATTICES.values(), spiral(24, 0.4), cloud(9, 0.2)], ids=[*LATTICES, "spiral", "3-D"]
)
def test_the_exact_side_is_textbook_delay_and_sum(array):
    update = one_update(array, samples := scene(array))
    np.testing.assert_allclose(update.exact, textbook(array, samples, update), atol=3e-5 * update.exact.max())


@pytest.mark.parametrize("focus_m", [None, 0.6])
@pytest.mark.parametrize("name", ["kinect-v1", "uma8", "matrix-creator", "measured grid"])
def test_the_exact_side_is_the_textbooks_on_a_lattice_that_only_nearly_fits(name, focus_m):
    measured = grid(5, 4, 0.04).positions + np.random.default_rng(0).uniform(-0.0008, 0.0008, (20, 3))
    array = Array(measured if name == "measured grid" else np.unique(Array.load(name).positions, axis=0))  # by x
    assert Beamformer(array, RATE, band=BAND).path == "fast"
    update = one_update(array, samples := scene(array), focus_m=focus_m)
    wanted = textbook(array, samples, update, focus_m=focus_m)
    np.testing.assert_allclose(update.exact, wanted, atol=1e-4 * wanted.max())


@pytest.mark.parametrize("array", [grid(4, 4, 0.042), grid(7, 6, 0.03), spiral(24, 0.4)], ids=["4×4", "7×6", "spiral"])
def test_the_default_patterns_are_delay_and_sum_from_fewer_beams(array):
    samples = scene(array, 1.0)
    pruned, named = (one_update(array, samples, estimator=name, step_deg=3) for name in ("auto", "das"))
    peak, rounded = named.exact.max(), named.approx_beams is None
    np.testing.assert_allclose(pruned.exact, named.exact, atol=1e-3 * peak)
    np.testing.assert_allclose(pruned.approx, named.approx, atol=(0.04 if rounded else 0.015) * peak)
    assert np.abs(pruned.approx - pruned.exact).max() > 3e-4 * peak  # ten times what rounding errors give
    np.testing.assert_array_equal(pruned.approx_beams, named.approx_beams)


def test_the_rounded_side_steers_with_rounded_weights():
    update = one_update(array := spiral(24, 0.4), samples := scene(array))
    wanted = textbook(array, samples, update, weights=np.round)
    np.testing.assert_allclose(update.approx, wanted, atol=2e-3 * wanted.max())
    assert np.abs(update.approx - update.exact).max() > 0.05 * wanted.max()


@pytest.mark.parametrize("array", LATTICES.values(), ids=LATTICES)
@pytest.mark.parametrize("taper", ["none", "hann"])
def test_compensation_brings_the_approximate_side_close(array, taper):
    update = one_update(array, scene(array, 1.0), taper=taper)
    assert np.abs(update.approx - update.exact).max() < 0.015 * update.exact.max()
    assert update.approx.min() >= 0


@pytest.mark.parametrize("estimator", ["das", "phat", "mvdr", "music", "votes"])
@pytest.mark.parametrize("name", ["32", "grid"])
def test_raw_shows_the_approximations_errors(name, estimator):
    update = one_update(array := LATTICES[name], scene(array), raw=True, estimator=estimator)
    assert np.abs(update.approx - update.exact).max() > 0.03 * update.exact.max()


def test_the_beams_are_the_transforms_own():
    samples, array = scene(line(32))[:1024], line(32)
    update = one_update(array, samples)
    window = np.hanning(1025)[:-1]
    spectra = np.fft.rfft(samples.T * window)[:, 11:86] * np.sqrt(2 / 1024 / (window @ window))
    dft = np.fft.fft(np.eye(32))
    for beams, matrix in ((update.approx_beams, np.round(dft)), (update.exact_beams, dft)):
        wanted = np.abs(matrix / np.linalg.norm(matrix, axis=1, keepdims=True) @ spectra).T ** 2 / 32
        np.testing.assert_allclose(beams, wanted, atol=1e-5 * wanted.max())


def test_a_hann_taper_lowers_the_side_lobes():
    plain, tapered = (one_update(line(32), tone(line(32), 0, 3000), taper=t, step_deg=1) for t in ("none", "hann"))
    far = np.abs(plain.angles_deg) > 16
    assert tapered.exact[far].max() < 10**-3.1 * tapered.exact.max() < plain.exact[far].max()
    assert tapered.exact.max() == pytest.approx(0.125, rel=1e-3)


@settings(deadline=None, derandomize=True, database=None, max_examples=40)
@given(
    cuts=st.lists(st.integers(0, 9600), max_size=12),
    framing=st.sampled_from([(1024, 512, 4), (256, 300, 2), (500, 77, 1)]),
    estimator=st.sampled_from(["das", "phat", "mvdr", "votes"]),
)
def test_results_do_not_depend_on_how_the_stream_is_cut(cuts, framing, estimator):
    samples, (size, hop, frames) = scene(line(5)), framing
    options = {"frame_size": size, "hop": hop, "frames_per_update": frames, "estimator": estimator, "averaging_s": 0.1}
    whole, cut = (Beamformer(line(5), RATE, **options) for _ in range(2))
    pieces = [update for block in np.split(samples, sorted(cuts)) for update in cut.process(block)]
    assert len(pieces) == ((len(samples) - size) // hop + 1) // frames
    for one, other in zip(whole.process(samples), pieces, strict=True):
        assert one.time_s == other.time_s
        assert np.array_equal(one.approx, other.approx)
        assert np.array_equal(one.exact, other.exact)


def test_only_what_is_asked_for():
    beamformer = Beamformer(Array.load("ula32"), RATE, frames_per_update=4, directions=91, transforms=("approx",))
    first, second = beamformer.process(scene(line(32))[:5000])
    assert first.exact is None
    assert np.array_equal(first.angles_deg, np.arange(-90, 91, 2))
    assert second.time_s - first.time_s == pytest.approx(2048 / RATE)


def test_integer_samples_are_pcm():
    samples = tone(line(4), 10, 2000)
    as_pcm = one_update(line(4), np.round(samples * 2**15).astype("i2"))
    np.testing.assert_allclose(as_pcm.exact, one_update(line(4), samples).exact, atol=1e-5)


def test_calibration_and_channel_map_undo_the_hardwares_errors():
    array, gains_db, delays_s = line(4), [0, 6, -3, 0], [0, 0, -2 / RATE, 3 / RATE]
    good = tone(array, 30, 2000)
    bad = np.column_stack(
        [np.roll(x, -round(d * RATE)) / 10 ** (g / 20) for x, g, d in zip(good.T, gains_db, delays_s, strict=True)]
    )
    wired = np.column_stack([bad[:, 2], np.ones(len(bad)), bad[:, [0, 3, 1]]])
    calibrated = Array(array.positions, channels=[3, 5, 1, 4], gains_db=gains_db, delays_s=delays_s)
    np.testing.assert_allclose(one_update(calibrated, wired).exact, one_update(array, good).exact, atol=2e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (4000, 500)}, "band"),
        ({"band": (30000, 40000)}, "Nyquist"),
        ({"band": (float("nan"), 500)}, "band"),
        ({"band": (1001, 1002), "frame_size": 256}, "no usable frequency bin"),
        ({"hop": 0}, "hop"),
        ({"frame_size": 10**9}, "frame size"),
        ({"frame_size": 65536, "frames_per_update": 4096}, "too much memory"),
        ({"array": spiral(256, 1), "step_deg": 0.5}, "at most 16777216, so use a step of 0.8° or more"),
        ({"directions": 1}, "directions"),
        ({"transforms": ("aprox",)}, "approx, exact"),
        ({"estimator": "capon"}, "mvdr"),
        ({"sample_rate": 0}, "sample rate"),
        ({"sample_rate": "48000"}, "sample rate"),
        ({"band": 500}, "band"),
        ({"band": ("500", "900")}, "band"),
        ({"averaging_s": None}, "averaging"),
        ({"array": "ula32"}, "Array.load"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        Beamformer(**{"array": line(32), "sample_rate": RATE} | options)


@pytest.mark.parametrize(
    ("block", "message"),
    [(np.zeros((9, 3)), "too few channels"), (np.zeros(9), "shaped"), (np.zeros((4, 2048)), "transpose")],
)
def test_bad_blocks_name_their_cause(block, message):
    with pytest.raises(InputError, match=message):
        Beamformer(line(4), RATE).process(block)


@pytest.mark.parametrize("array", [Array.load("ula32"), Array.load("uma16"), spiral(20, 0.3)], ids=len)
def test_later_sound_changes_no_earlier_result(array):
    def held(updates, results):
        sides = [side for result in results for side in result.sides.values()]
        arrays = [each for update in updates for each in (update.approx, update.exact, update.approx_beams)]
        arrays += [each for side in sides for each in (side.spectrum, side.sharp_spectrum, side.sources[0].vector)]
        return [each for each in arrays + [side.sources[0].own_spectrum for side in sides] if each is not None]

    beamformer, analyzer = Beamformer(array, 48000, averaging_s=0.2), Analyzer(array, 48000)
    first, later = (noises(array, (angle, 40)[: len(array.axes.keys)], seconds=0.3) for angle in (20, 60))
    kept = held(beamformer.process(first), analyzer.process(first)[2:])
    copies = [each.copy() for each in kept]
    beamformer.process(later)
    analyzer.process(later)
    assert kept and all(map(np.array_equal, kept, copies))
