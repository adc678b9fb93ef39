"""Each estimator's spectrum against its formula, written here in plain NumPy with nothing of the product's."""

import numpy as np
import pytest

from beamscope.beams.sides import beams_of
from beamscope.frontend.statistics import Statistics
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from support.fields import RATE, cloud, grid, hiss, line, noises, spiral, summary, tone, vector

BAND = (1000, 3000)
SIZE = 512
BINS = np.arange(11, 33)
OPTIONS = {"band": BAND, "frame_size": SIZE, "step_deg": 6, "source_count": 2}
DFT = np.fft.fft(np.eye(32))
ARRAYS = {"line": line(32), "gapped": line([1, 0, 4, 31, 9]), "grid": grid(4, 3, 0.04), "3-D": cloud(9, 0.3)}


def scene(array, **options):
    directions = (-18, 42) if array.axes.kind == "line" else ((30, 42), (198, 18))
    return noises(array, *directions, seconds=0.4, **options)


def cells(samples):
    """(bins, microphones, frames), whose squares add up to the sound's mean square."""
    window = np.hanning(SIZE + 1)[:-1]
    frames = np.lib.stride_tricks.sliding_window_view(samples, SIZE, axis=0)[:: SIZE // 2]
    return np.fft.rfft(frames * window).T[BINS] * np.sqrt(2 / SIZE / (window @ window))


def grid_vectors(result):
    directions = result.grid.directions_deg
    return np.array([vector(d[0] if len(d) == 1 else d) for d in directions.reshape(-1, directions.shape[-1])])


def waves(array, vectors, focus_m=None):
    """(bins, microphones, directions)"""
    positions = array.positions - array.positions.mean(axis=0)
    leads = (
        focus_m - np.linalg.norm(focus_m * vectors - positions[:, None], axis=2) if focus_m else positions @ vectors.T
    )
    return np.exp(2j * np.pi * BINS[:, None, None] * RATE / SIZE / 343 * leads)


def covariances(x):
    return x @ x.conj().mT / x.shape[2]


def capon(r, a, beams=None, loading=0.01):
    """With `beams`, each bin's matrix B, the microphones' white noise becomes B·Bᴴ."""
    total = 0
    for r_bin, a_bin, b in zip(r, a, beams or [np.eye(r.shape[1])] * len(r), strict=True):
        power = np.trace(np.linalg.pinv(b) @ b @ r_bin).real / len(r_bin)
        loaded = b @ (r_bin + np.eye(len(r_bin)) * power * loading) @ b.conj().T
        total += 1 / np.sum((b @ a_bin).conj() * np.linalg.solve(loaded, b @ a_bin), axis=0).real
    return total


def schmidt(r, a, beams=None, sources=2):
    """From the noise subspace, where the product uses the signal's."""
    spectra, powers = [], []
    for r_bin, a_bin, b in zip(r, a, beams or [np.eye(r.shape[1])] * len(r), strict=True):
        basis = np.linalg.qr(b.conj().T).Q
        values, modes = np.linalg.eigh(basis.conj().T @ r_bin @ basis)
        in_noise = np.sum(np.abs((basis @ modes[:, :-sources]).conj().T @ a_bin) ** 2, axis=0)
        closeness = 1 / (in_noise / np.sum(np.abs(a_bin) ** 2, axis=0) + 0.002)
        spectra.append(closeness / closeness.max())
        powers.append(values.sum())
    says = [power / max(powers[max(n - 1, 0) : n + 2]) for n, power in enumerate(powers)]
    return np.average(spectra, axis=0, weights=says)


FORMULAS = {"mvdr": capon, "music": schmidt}


def assert_same(side, wanted, within=0.01):
    np.testing.assert_allclose(side.spectrum.ravel(), wanted, rtol=within)


@pytest.mark.parametrize("estimator", FORMULAS)
@pytest.mark.parametrize("name", ARRAYS)
def test_the_exact_side_is_the_textbooks(name, estimator):
    result = summary(array := ARRAYS[name], samples := scene(array), estimator=estimator, **OPTIONS)
    assert_same(result.exact, FORMULAS[estimator](covariances(cells(samples)), waves(array, grid_vectors(result))))
    assert result.same_sides == (result.path == "fast")


@pytest.mark.parametrize("estimator", FORMULAS)
def test_focused(estimator):
    array, samples = line(16), scene(line(16), distance_m=0.8)
    result = summary(array, samples, estimator=estimator, focus_m=0.8, **OPTIONS)
    assert_same(result.exact, FORMULAS[estimator](covariances(cells(samples)), waves(array, grid_vectors(result), 0.8)))


@pytest.mark.parametrize("estimator", FORMULAS)
def test_off_a_lattice_the_approximate_side_has_rounded_weights(estimator):
    result = summary(array := spiral(20, 0.5), samples := scene(array), estimator=estimator, **OPTIONS)
    rounded = np.round(waves(array, grid_vectors(result)))
    rounded *= np.sqrt(len(array)) / np.linalg.norm(rounded, axis=1, keepdims=True)
    assert_same(result.approx, FORMULAS[estimator](covariances(cells(samples)), rounded), within=0.02)


@pytest.mark.parametrize("estimator", FORMULAS)
@pytest.mark.parametrize("slots", [range(32), [*range(5), *range(9, 27)]], ids=["full", "gapped"])
def test_the_reduced_beamspace_has_only_the_approximate_beams_that_look_somewhere(slots, estimator):
    array = line(list(slots))
    result = summary(array, samples := scene(array), estimator=estimator, beamspace=True, **OPTIONS)
    outermost = 32 * 0.03 * BINS * RATE / SIZE / 343
    beams = [np.round(DFT)[np.abs(np.fft.fftfreq(32) * 32) <= k + 2][:, slots] for k in outermost]
    r, a = covariances(cells(samples)), waves(array, grid_vectors(result))
    assert_same(result.approx, FORMULAS[estimator](r, a, beams))
    assert_same(result.exact, FORMULAS[estimator](r, a))
    assert not result.same_sides


@pytest.mark.parametrize("array", [line(8), line(40), grid(4, 4, 0.04)], ids=["short", "long", "grid"])
def test_where_no_beam_can_be_dropped_the_sides_are_said_to_be_the_same(array):
    assert summary(array, hiss(array, 0.05), estimator="mvdr", beamspace=True, **OPTIONS).same_sides


@pytest.mark.parametrize("estimator", FORMULAS)
def test_the_reduced_beamspace_splits_close_sources_with_a_dead_microphone(estimator):
    samples = noises(line(32), 20.3, 23.3, seconds=0.5) * (np.arange(32) != 11)
    result = summary(line(32), samples, estimator=estimator, beamspace=True, band=(1000, 4500))
    assert sorted(source.direction[0] for source in result.approx.sources) == pytest.approx([20.3, 23.3], abs=0.2)


def test_raw_takes_the_approximate_beams_for_exact_ones():
    result = summary(array := line(32), samples := scene(array), estimator="mvdr", raw=True, **OPTIONS)
    scaled = np.round(DFT) / np.linalg.norm(np.round(DFT), axis=1, keepdims=True)
    beams, assumed = scaled @ cells(samples), DFT / np.sqrt(32) @ waves(array, grid_vectors(result))
    assert_same(result.approx, capon(covariances(beams), assumed))


@pytest.mark.parametrize("estimator", FORMULAS)
def test_a_dead_microphone_counts_against_no_direction(estimator):
    samples = scene(line(16)) * (np.arange(16) != 5)
    dead, absent = (summary(line(16), samples, estimator=estimator, left_out=out, **OPTIONS) for out in ((), (6,)))
    assert_same(dead.exact, absent.exact.spectrum, within=0.1)


def test_mvdr_stays_positive_when_a_background_leaves_negative_power():
    array = line(8)
    pipeline = Pipeline(array, RATE, Settings(estimator="mvdr", **OPTIONS))
    pipeline.background.learn()
    pipeline.process(noises(array, -40, seconds=3.2))
    spectrum = pipeline.process(3 * noises(array, 18, seconds=1.0, seed=5))[-1].exact.spectrum
    assert spectrum.min() > 0
    assert -90 + 6 * spectrum.argmax() == 18


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("snr_db", [5, 40])
def test_music_finds_its_own_order(count, snr_db):
    array = grid(4, 4, 0.05)
    samples = noises(array, *[(30, 12), (150, 18), (270, 24)][:count], seconds=0.4, snr_db=snr_db)
    result = summary(array, samples, estimator="music", **OPTIONS | {"source_count": None})
    wanted = schmidt(covariances(cells(samples)), waves(array, grid_vectors(result)), sources=count)
    assert_same(result.exact, wanted)


def test_music_heeds_only_the_bins_that_hold_a_source():
    """Bins of plain noise have no mode that stands out, and far fainter ones may hold only leakage."""
    array = line(16)
    for rest in (hiss(array, 0.4, rms=0.02), 1e-3 * noises(array, -30, seconds=0.4)):
        spectrum = summary(
            array, tone(array, 24, 16 * RATE / SIZE, 0.4) + rest, estimator="music", **OPTIONS
        ).exact.spectrum
        assert spectrum[(24 + 90) // 6] > 0.9
        assert spectrum[(-30 + 90) // 6] < 0.1


@pytest.mark.parametrize("estimator", ["das", "phat"])
@pytest.mark.parametrize("name", ["line", "grid", "3-D"])
def test_delay_and_sum_plain_and_whitened(name, estimator):
    result = summary(array := ARRAYS[name], samples := scene(array), estimator=estimator, **OPTIONS)
    x = cells(samples) if estimator == "das" else np.exp(1j * np.angle(cells(samples))) / np.sqrt(len(BINS))
    wanted = np.sum(np.abs(waves(array, grid_vectors(result)).conj().mT @ x / len(array)) ** 2, axis=0).mean(axis=1)
    np.testing.assert_allclose(result.exact.spectrum.ravel(), wanted, atol=1e-3 * wanted.max())
    errors = np.abs(result.approx.spectrum.ravel() - wanted) / wanted.max()
    assert errors.max() < (0.03 if result.path == "fast" else 0.3)
    assert not np.array_equal(result.approx.spectrum, result.exact.spectrum)


@pytest.mark.parametrize("estimator", ["das", "phat"])
@pytest.mark.parametrize("array", [line(24), spiral(20, 0.5), spiral(9, 0.5)], ids=["lattice", "steered", "pairs"])
@pytest.mark.parametrize("focus_m", [None, 0.8])
def test_delay_and_sum_with_a_taper_on_the_grid_and_between_its_points(array, estimator, focus_m):
    plan = Plan.of(array, RATE, Settings(estimator=estimator, taper="hann", focus_m=focus_m, **OPTIONS))
    x = cells(scene(array, distance_m=focus_m))
    heard = x if estimator == "das" else np.exp(1j * np.angle(x)) / np.sqrt(len(BINS))
    for side in ("approx", "exact"):
        a = waves(array, plan.grid.vectors, focus_m)
        a = np.round(a) if plan.rounds(side) else a
        weights = plan.taper[:, None] * a / np.linalg.norm(a, axis=1, keepdims=True) / np.sqrt(len(array))
        wanted = np.sum(np.abs(weights.conj().mT @ heard) ** 2, axis=0).mean(axis=1)
        das = beams_of(plan, side).delay_and_sum(whitens=estimator == "phat")
        statistics = Statistics.of(np.ascontiguousarray(x.T, "c8"), das.measures() | das.measures_toward())
        field, by_bin = das.spectrum(statistics), das.by_bin(statistics)(plan.grid.vectors)
        for powers in (field.on_grid, field.toward(plan.grid.vectors), by_bin @ das.bin_weights):
            np.testing.assert_allclose(powers, wanted, atol=0.02 * wanted.max())


def counted_votes(array, samples, sines, width):
    """Each cell's direction by brute force, and its vote spread by a Gaussian with no histogram between."""
    x, searched = cells(samples), np.linspace(-1, 1, 801)
    a = waves(array, np.outer(searched, [1, 0, 0]))
    best = np.abs(a.conj().mT @ x).argmax(axis=1)
    powers, density = np.sum(np.abs(x) ** 2, axis=1), 0
    for k, f in enumerate(BINS * RATE / SIZE):
        near, tail = slice(max(k - 1, 0), k + 2), powers[k, 0]
        strictness = 8 * max(1, (2 * np.pi * f / 343 * array.positions[:, 0].std()) ** -2)
        for frame, p in enumerate(powers[k]):
            wave = a[k, :, best[k, frame]]
            share = np.sum(np.abs(x[near, :, frame] @ wave.conj()) ** 2) / powers[near, frame].sum()
            fit = (share / np.sum(np.abs(wave) ** 2)) ** strictness
            vote = fit * (p**2 / (p**2 + (8 * tail) ** 2) + 0.02 * fit**2)
            density += vote * np.exp(-0.5 * ((sines - searched[best[k, frame]]) / width) ** 2)
            tail += (p - tail) * (1 - np.exp(-SIZE / 2 / RATE / 0.07))
    return density / powers.size


@pytest.mark.parametrize(("bursts", "spacing_m"), [(True, 0.03), (False, 0.03), (False, 0.01)])
def test_votes(bursts, spacing_m):
    array, turns = line(4, spacing_m), np.arange(round(0.4 * RATE))[:, None] // 2400 % 4
    first, second = (noises(array, angle, seconds=0.4, seed=angle % 7, snr_db=30) for angle in (-18, 42))
    samples = (
        first * (turns == 1) + 3 * second * (turns == 3) + hiss(array, 0.4, rms=1e-3) if bursts else first + second / 4
    )
    result = summary(array, samples, estimator="votes", **OPTIONS)
    wanted = counted_votes(array, samples, grid_vectors(result)[:, 0], width=0.08)
    np.testing.assert_allclose(result.exact.spectrum, wanted, atol=0.04 * wanted.max())
    assert result.same_sides


def test_a_wave_slower_than_sound_gets_no_votes():
    array = line(4, 0.01)
    real, slow = (
        summary(array, noises(line(4, d), 70, seconds=0.2), estimator="votes", **OPTIONS) for d in (0.01, 0.02)
    )
    assert slow.exact.spectrum.max() < 0.01 * real.exact.spectrum.max()


def test_votes_ignore_a_tones_leakage():
    """The bins beside a tone hold its phases at the wrong frequency, and would smear its votes."""
    result = summary(line(16), tone(line(16), 54, 2030, 0.4), estimator="votes", **OPTIONS)
    spectrum = result.exact.spectrum
    assert spectrum[result.grid.directions_deg[:, 0] < 30].max() < 1e-4 * spectrum.max()


@pytest.mark.parametrize(("array", "raw"), [(spiral(20, 0.5), False), (line(32), True)])
def test_votes_feel_the_approximation_where_it_is_not_undone(array, raw):
    result = summary(array, scene(array), estimator="votes", raw=raw, **OPTIONS)
    assert not result.same_sides
    assert 0.1 < result.approx.spectrum.max() / result.exact.spectrum.max() < 0.8
