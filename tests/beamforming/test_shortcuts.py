"""Each cheaper way to a result, against the plain formula."""

import numba
import numpy as np
import pytest

from beamkernels import matrix
from beamkernels.beamforming.bin_beams import COARRAY, EXACT
from beamkernels.beamforming.quadratic import quadratic_forms, steered_weights
from beamkernels.beamforming.runs import find_runs
from beamkernels.beamforming.ternary import TernaryBeams, whole_numbers
from beamkernels.beamforming.triangles import from_matrices, to_matrices, traces, triangles
from beamkernels.doa import tables
from beamkernels.doa.coherence import apart_powers, coherent_part, take_out
from beamkernels.doa.features import FEATURES
from beamkernels.vector import threads
from beamkernels.vector.jit import LANES, aligned, aligned_zeros
from beamkernels.vector.matrices import padded, to_lanes
from beamscope import Beamformer
from beamscope.beams.coarray import row_gains
from beamscope.beams.das.forms import lag_map
from beamscope.beams.das.line import LineMap
from beamscope.beams.das.polar import PolarMap
from beamscope.beams.fit import GridFit, LagFit, lag_fit
from beamscope.doa.search.pool import Pool
from beamscope.frontend.selection import Bins
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from support.fields import RATE, grid, line, noises, spiral, tone, vector


def complex_noise(*shape):
    return np.random.default_rng(shape).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def in_lanes(weights):
    return np.array([to_lanes(each) for each in weights])


@pytest.mark.parametrize(("frames", "size", "bins"), [(1, 1, 1), (3, 2, 16), (4, 7, 37)])
def test_the_packed_csm(frames, size, bins):
    snapshots = complex_noise(frames, size, bins)
    wanted, packed = np.einsum("fmb,fnb->bmn", snapshots, snapshots.conj()) / frames, triangles(snapshots)
    np.testing.assert_allclose(to_matrices(packed, np.arange(bins)), wanted, atol=1e-5)
    np.testing.assert_allclose(packed, from_matrices(wanted), atol=1e-5)
    np.testing.assert_allclose(traces(packed)[:bins], np.einsum("bmm->b", wanted).real, rtol=1e-5)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize(("count", "size"), [(0, 3), (1, 1), (4, 8), (5, 13)])
def test_quadratic_forms(count, size, rounded):
    random, roots = np.random.default_rng(0), complex_noise(19, size, size)
    paths_m, waves_per_m, taper = (random.random(shape, np.float32) for shape in ((count, size), 19, size))
    weights = np.exp(2j * np.pi * 3 * paths_m[:, None] * waves_per_m[:, None])
    weights = np.round(weights) if rounded else weights
    weights *= taper / np.linalg.norm(weights, axis=2, keepdims=True)
    wanted = np.einsum("dbm,bmn,dbn->db", weights.conj(), matrices := roots @ roots.conj().mT, weights).real
    powers = quadratic_forms(
        steered_weights(3 * paths_m.astype(float), padded(waves_per_m), taper, rounded), from_matrices(matrices)
    )
    np.testing.assert_allclose(powers[:, :19], wanted, rtol=1e-4)


def test_taking_out_sources_is_clean_sc():
    roots, beams, looks = complex_noise(19, 6, 6), complex_noise(2, 19, 6), complex_noise(3, 19, 6)
    left = matrices = roots @ roots.conj().mT
    packed, weights, says = from_matrices(matrices), in_lanes(looks), padded(np.linspace(1, 2, 19, dtype="f4"))
    incoherent, parts = quadratic_forms(weights, packed), weights[:0]
    beyond, left_traces = incoherent - 1e6, traces(packed)
    for beam in beams:
        shared = np.einsum("bmn,bn->bm", left, beam)
        left = left - shared[:, :, None] * shared[:, None].conj() / np.vecdot(beam, shared)[:, None, None]
        parts, heard, left_traces = coherent_part(packed, in_lanes([beam]), parts, traces(packed), left_traces)
        incoherent, beyond, sums = take_out(weights, in_lanes([beam]), parts[-1], heard, incoherent, beyond, says)
    np.testing.assert_allclose(
        sums, np.einsum("dbm,bmn,dbn->db", looks.conj(), left, looks).real @ says[:19], rtol=1e-4
    )
    np.testing.assert_allclose(left_traces[:19], np.einsum("bmm->b", left).real, rtol=1e-4)


def test_beams_are_deafened_to_louder_ones():
    beams, roots = complex_noise(3, 5, 8) * np.float32([2, 1, 4])[:, None, None], complex_noise(2, 5, 8, 8)
    matrices, loudest_first = roots @ roots.conj().mT, [2, 0, 1]
    q, r = np.linalg.qr(beams[loudest_first].transpose(1, 2, 0))
    apart = q * np.einsum("bdd->bd", r)[:, None]
    powers = np.einsum("bmd,cbmn,bnd->dcb", apart.conj(), matrices, apart).real
    wanted = np.stack([powers, powers / np.einsum("cbmm->cb", matrices).real], axis=1).sum(axis=3)
    found = apart_powers(in_lanes(beams), *map(from_matrices, matrices), 0.0)
    np.testing.assert_allclose(found[loudest_first], wanted, rtol=1e-3)


@pytest.mark.parametrize(("shape", "every"), [((8, 8), 2), ((16, 5), 1), ((4, 17), 1), ((18, 4), 1)])
def test_a_complete_grid_is_fitted_one_axis_at_a_time(shape, every):
    slots = np.random.default_rng(0).permutation(np.indices(shape).reshape(2, -1).T)
    taper = np.hamming(shape[0])[slots[:, 0]] * np.hamming(shape[1])[slots[:, 1]]
    model = matrix()[::every], row_gains("approx")[::every]
    fast, plain = lag_fit(slots, taper, *model), LagFit(slots, taper, *model)
    assert isinstance(fast, GridFit) and np.array_equal(fast.steps, plain.steps)
    powers = np.abs(complex_noise(plain.matrix.shape[1], 3))
    np.testing.assert_allclose(fast(powers), plain(powers), atol=1e-4)
    assert isinstance(lag_fit(slots[1:], taper[1:], *model), LagFit)
    assert isinstance(lag_fit(slots, taper + 0.1, *model), LagFit)


@pytest.mark.parametrize(("kind", "in_runs"), [(COARRAY, True), (EXACT, True), (EXACT, False)])
@pytest.mark.parametrize("kept", [1.0, 0.9, 0.5])
def test_a_bins_likelihoods_follow_the_sum_over_its_points(kind, in_runs, kept):
    random, directions = np.random.default_rng(0), 9 * LANES
    steps = np.array([(x, y) for y in range(4) for x in range(-31, 32)])[31:]
    points_m = steps[random.random(len(steps)) < kept] @ [[0.03, 0, 0], [0.01, 0.04, 0]]
    count, half = len(points_m), directions // 2
    paths_m = np.kron([1, -1], points_m @ random.uniform(-0.7, 0.7, (3, half)))
    order = np.argsort((points_m**2).sum(axis=1)) if kind == EXACT else np.arange(count)
    core = order[: count // 2 if kind == EXACT else count]
    points = np.array([*points_m[order].T, np.ones(count), np.full(count, 0.1)], np.float32)
    blocks_m = aligned([paths_m[order, :half][:, min(at, half - LANES) :][:, :LANES] for at in range(0, half, LANES)])
    limits = tables.Limits(*[0.01] * len(tables.Limits._fields))._replace(core_count=float(len(core)))
    runs, places = find_runs(points_m)[: None if in_runs else 0], np.argsort(order)
    scan = tables.Scan(
        kind, 16, order, points, aligned_zeros(5, directions), half, blocks_m, runs, places, np.eye(4, 3), limits
    )
    pool, values, waves_per_m = Pool(scan, 2, np.zeros(2, FEATURES)), complex_noise(2, count), 20.0
    labels = np.full((2, 16), waves_per_m, np.float32)
    pool.add(Bins(values, labels, 1.0), np.array([values.real.T, values.imag.T]), 1.0, np.empty(0, np.int64))
    bins, rows = pool._tables.bins, pool._tables.log_likelihoods
    for n, used in enumerate((order, core)):
        sums = values[n, used] @ np.exp(-2j * np.pi * waves_per_m * paths_m[used])
        wanted = np.abs(sums / len(used)) ** 2 if kind == EXACT else sums.real
        powers = rows[n] / bins[tables.SHARPNESS, n] + bins[tables.BEST, n]
        np.testing.assert_allclose(powers, wanted, atol=2e-3 * wanted.max())


def test_a_large_grids_default_pattern_is_delay_and_sum():
    samples = noises(array := grid(12, 11, 0.03), (30, 40), (200, 20), seconds=0.2)
    options = {"band": (500, 4000), "frames_per_update": 8, "step_deg": 3}
    gridded, named = (
        Beamformer(array, RATE, estimator=name, **options).process(samples)[0] for name in ("auto", "das")
    )
    for side in ("exact", "approx"):
        np.testing.assert_allclose(getattr(gridded, side), getattr(named, side), atol=1e-3 * named.exact.max())


@pytest.mark.parametrize("hz", [560, 2030, 3950])
def test_a_large_spirals_default_pattern_is_delay_and_sum_for_a_tone_at_either_end_of_the_band(hz):
    samples = tone(array := spiral(24, 1), (200, 10), hz, 0.1)
    options = {"band": (500, 4000), "frames_per_update": 4, "step_deg": 3}
    pruned, named = (Beamformer(array, RATE, estimator=name, **options).process(samples)[0] for name in ("auto", "das"))
    np.testing.assert_allclose(pruned.exact, named.exact, atol=2e-3 * named.exact.max())
    np.testing.assert_allclose(pruned.approx, named.approx, atol=0.2 * named.exact.max())


@pytest.mark.parametrize(("frames", "microphones"), [(1, 5), (11, 64), (7, 256)])
def test_ternary_beams_are_those_of_rounded_weights(frames, microphones):
    phases = np.vstack([np.random.default_rng(0).uniform(-9, 9, (20, microphones)), np.zeros(microphones)])
    snapshots, taper = complex_noise(frames, microphones, LANES + 3), np.linspace(1, 2, microphones, dtype="f4")
    snapshots[..., -1], snapshots[..., -2] = 0, 3  # silence, and the largest sum that there can be
    weights = np.round(np.exp(1j * np.vstack([phases, -phases[-2::-1]])))
    wanted = (np.abs(weights.conj() * taper @ snapshots) ** 2).sum(axis=0) / (np.abs(weights) ** 2).sum(axis=1)[:, None]
    for scale in (1e-7, 1e7):
        whole, units = whole_numbers(scale * snapshots, taper)
        powers = np.hstack([TernaryBeams(phases, np.arange(21), 41)(whole, block) for block in (0, 1)]) * units
        np.testing.assert_allclose(powers[:, : LANES + 3] / scale**2, wanted, rtol=0.02, atol=0.02)


@pytest.mark.parametrize("estimator", ["auto", "das"])
def test_threads_change_no_result(estimator, monkeypatch):
    samples, results = noises(array := spiral(40, 1), (30, 40), seconds=0.15), []
    monkeypatch.setattr(threads, "_LEAST_PRODUCTS", 1)
    for count in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)
        beamformer = Beamformer(array, RATE, estimator=estimator, frames_per_update=12, step_deg=3)
        results.append([(update.approx, update.exact) for update in beamformer.process(samples)])
    assert results[0]
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(
    ("array", "form", "options"),
    [
        (grid(4, 4, 0.042), PolarMap, {}),
        (spiral(7, 0.1), PolarMap, {"step_deg": 5, "weighting": "a"}),
        (line(32), LineMap, {"weighting": "a"}),
        (line(40), LineMap, {"step_deg": 180 / 101, "frame_size": 4096}),
    ],
)
def test_a_map_is_the_sum_over_lags_and_bins(array, form, options):
    plan = Plan.of(array, RATE, Settings(**options))
    positions_m, weights = plan.steering.positions_m, np.linspace(1, 2, len(plan.bins), dtype=np.float32)
    lags_m = positions_m - positions_m[2]
    sums = np.ascontiguousarray(complex_noise(2 * len(lags_m), len(weights)).real)
    sums[2] += 1  # lag 0 keeps the map positive
    phases = np.multiply.outer(plan.grid.vectors @ lags_m.T, plan.steering.wavenumbers)
    wanted = (np.concatenate([np.cos(phases), np.sin(phases)], axis=1) * sums).sum(axis=1) @ weights
    mapped = lag_map(plan, lags_m, weights, grid_only=True)
    assert isinstance(mapped, form)
    np.testing.assert_allclose(mapped.on_grid(sums), wanted.clip(0), atol=2e-4 * wanted.max())


@pytest.mark.parametrize("bins", [LANES, 3 * LANES + 1])
@pytest.mark.parametrize("slots", [np.arange(9)[:, None], np.arange(32)[:, None], np.array([[0, 0], [1, 3], [5, 18]])])
def test_the_beams_symmetries_shorten_the_fit(slots, bins):
    fit = LagFit(slots, np.ones(len(slots)), matrix(), row_gains("approx"), centred=True)
    powers = np.abs(complex_noise(fit.matrix.shape[1], bins))
    assert fit.products < 0.35 * fit.matrix.size
    np.testing.assert_allclose(fit(powers), fit.matrix @ powers, atol=1e-4)


@pytest.mark.parametrize("estimator", ["mvdr", "music"])
def test_a_stream_on_a_large_array_shows_the_full_map_with_its_faint_needles(estimator):
    array = spiral(40, 1)
    samples = noises(array, (30, 40), seconds=0.3) + tone(array, (290, 60), 2930, 0.3, amplitude=0.01)
    pipeline = Pipeline(array, RATE, Settings(estimator=estimator, band=(1000, 3000), step_deg=2.5))
    update = next(pipeline.front.updates(pipeline.front.checked(samples)))
    needle = (pipeline.plan.grid.vectors @ vector((290, 60))).argmax()
    for chain in pipeline.chains.values():
        live, full = chain.estimator.live_spectrum(update.net).on_grid, chain.estimator.spectrum(update.net).on_grid
        errors_db = np.abs(10 * np.log10(live / full))
        assert 0.001 < errors_db.mean() < 0.1 and errors_db.max() < 1
        assert errors_db[needle] < 0.2 and full[needle] > 1.2 * np.median(full)
