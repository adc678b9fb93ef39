"""Each cheaper way to a result, against the plain formula."""

import numba
import numpy as np
import pytest

from beamkernels import matrix
from beamkernels.beamforming.bin_beams import COARRAY, EXACT
from beamkernels.beamforming.packed import PackedScanner
from beamkernels.beamforming.quadratic import quadratic_forms
from beamkernels.beamforming.runs import find_runs
from beamkernels.beamforming.steering import Scanner
from beamkernels.doa import tables
from beamkernels.doa.features import FEATURES
from beamkernels.vector.jit import LANES, aligned_zeros
from beamscope import Beamformer
from beamscope.beams.coarray import row_gains
from beamscope.beams.fit import GridFit, LagFit, lag_fit
from beamscope.doa.search.pool import Pool
from beamscope.frontend.selection import Bins
from support.fields import RATE, grid, noises


def complex_noise(*shape):
    return np.random.default_rng(shape).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("size", [1, 3, 8, 13, 32])
@pytest.mark.parametrize("count", [0, 1, 4, 5])
def test_quadratic_forms(size, count):
    roots, vectors = complex_noise(3, size, size), complex_noise(3, count, size)
    matrices = roots @ roots.conj().mT
    wanted = np.einsum("bdm,bmn,bdn->bd", vectors.conj(), matrices, vectors).real
    np.testing.assert_allclose(quadratic_forms(vectors, matrices), wanted, rtol=1e-4)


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


@pytest.mark.parametrize("kind", [COARRAY, EXACT])
@pytest.mark.parametrize("kept", [1.0, 0.9, 0.5])
def test_a_bins_likelihoods_follow_the_sum_over_its_points(kind, kept):
    random, directions = np.random.default_rng(0), 4 * LANES
    steps = np.array([(x, y) for y in range(4) for x in range(-31, 32)])[31:]
    points_m = steps[random.random(len(steps)) < kept] @ [[0.03, 0, 0], [0.01, 0.04, 0]]
    count, paths_m = len(points_m), points_m @ random.uniform(-0.7, 0.7, (3, directions))
    order = np.argsort((points_m**2).sum(axis=1)) if kind == EXACT else np.arange(count)
    core = order[: count // 2 if kind == EXACT else count]
    points = np.array([*points_m[order].T, np.ones(count), np.full(count, 0.1)], np.float32)
    blocks_m = paths_m[order].reshape(count, -1, LANES).swapaxes(0, 1).astype(np.float32, order="C")
    limits = tables.Limits(*[0.01] * len(tables.Limits._fields))._replace(core_count=float(len(core)))
    runs, places = find_runs(points_m), np.argsort(order)
    scan = tables.Scan(kind, 16, order, points, aligned_zeros(5, directions), blocks_m, runs, places, limits)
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


@pytest.mark.parametrize(("frames", "microphones"), [(1, 5), (11, 64), (7, 256)])
def test_packed_weights_steer_as_rounded_ones_do(frames, microphones):
    first, steps = np.random.default_rng(0).uniform(-9, 9, (2, 21, microphones))
    first, steps = np.vstack([first, -first[:9], 0 * first[:1]]), np.vstack([steps, -steps[:9], 0 * steps[:1]])
    signals, bin_weights = complex_noise(30, frames, microphones), np.linspace(1, 2, 30)
    signals[3], signals[4] = 0, 3  # silence, and the largest sum that there can be
    weights = np.round(np.exp(1j * (first + np.arange(30)[:, None, None] * steps)))
    powers = (np.abs(weights.conj() @ signals.mT) ** 2).sum(axis=2) / (np.abs(weights) ** 2).sum(axis=2)
    for scale in (1e-7, 1e7):
        summed = PackedScanner(first, steps).summed(scale * signals, bin_weights) / scale**2
        np.testing.assert_allclose(summed, bin_weights @ powers, rtol=0.01 if microphones <= 64 else 0.04)


@pytest.mark.parametrize("build", [PackedScanner, lambda *phases: Scanner(*phases, False)], ids=["packed", "exact"])
def test_threads_change_no_result(build, monkeypatch):
    scanner, signals = build(*np.random.default_rng(0).uniform(-9, 9, (2, 1000, 40))), complex_noise(30, 40, 40)
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(scanner.summed(signals, np.ones(30, np.float32)))
    np.testing.assert_array_equal(*results)
