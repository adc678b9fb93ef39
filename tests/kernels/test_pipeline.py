"""The kernels around the transform, each against NumPy."""

import numpy as np
import pytest

from beamkernels.beamforming.lattice import BeamPowers
from beamkernels.beamforming.pairs import PairSums
from beamkernels.beamforming.series import Series
from beamkernels.beamforming.steering import Scanner
from beamkernels.frontend.stft import Stft

DFT = np.fft.fft(np.eye(32))


def complex_noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2), np.float32).view("c8")[..., 0]


@pytest.mark.parametrize(
    ("size", "bins"),
    [
        (1024, range(11, 128)),
        (1024, range(513)),
        (512, range(2, 4)),
        (256, range(3, 128)),
        (256, range(9, 10)),
        (300, range(5, 99)),
    ],
)
@pytest.mark.parametrize("columns", [[1, 0], range(3, 35), [*range(20), 39]])
def test_short_time_spectra(size, bins, columns):
    hop, window, columns = 100, np.hamming(size), np.array(columns)
    block = np.random.default_rng(0).standard_normal((size + 2 * hop, 40), np.float32)
    spoilt = block.copy()
    spoilt[5], spoilt[6], spoilt[7], block[5:8] = np.nan, -np.inf, 1e30, 0
    stft = Stft(window, hop, 3, bins, len(columns))
    assert [stft.put(columns, spoilt[:77], 0, 0), stft.put(columns, spoilt, 77, 77)] == [77, len(block) - 77]
    wanted = np.fft.rfft([block[start : start + size, columns].T * window for start in (0, hop, 2 * hop)])
    np.testing.assert_allclose(stft.spectra(3), wanted[..., bins], atol=1e-4)


@pytest.mark.parametrize(("name", "matrix"), [("approx", np.round(DFT)), ("exact", DFT)])
@pytest.mark.parametrize("bins", [1, 8, 21])
@pytest.mark.parametrize("slots", [[[31], [0], [7]], [[0, 0], [31, 2], [4, 31], [4, 5]]])
def test_beam_powers(name, matrix, bins, slots):
    slots = np.array(slots)
    snapshots, weights = complex_noise(3, len(slots), bins), complex_noise(2, len(slots))
    beams = matrix[:, slots[:, 0]]
    if slots.shape[1] == 2:
        beams = (beams[:, None] * matrix[:, slots[:, 1]]).reshape(-1, len(slots))
    wanted = (np.abs(np.einsum("km,pm,tmf->tpkf", beams, weights, snapshots)) ** 2).mean(axis=0).reshape(-1, bins)
    scales = np.linspace(1, 2, len(wanted))
    powers = BeamPowers(name, slots, weights, scales)
    for _ in range(2):  # nothing may stay behind in its scratch memory
        np.testing.assert_allclose(powers(snapshots), wanted * scales[:, None], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("name", "matrix"), [("approx", np.round(DFT)), ("exact", DFT)])
@pytest.mark.parametrize(("kept", "last"), [(range(0, 32, 2), 7), (range(4, 32, 8), 1)])
def test_fewer_beams_are_the_same_beams(name, matrix, kept, last):
    slots = np.array([[0, 0], [last, 0], [1, last]])
    snapshots, rows = complex_noise(2, 3, 21), matrix[kept]
    beams = (rows[:, None, slots[:, 0]] * rows[:, slots[:, 1]]).reshape(-1, 3)
    powers = BeamPowers(name, slots, np.ones((1, 3)), np.ones(len(beams)), kept)(snapshots)
    np.testing.assert_allclose(powers, (np.abs(beams @ snapshots) ** 2).mean(axis=0), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(("frames", "bins"), [(3, 21), (19, 35), (1, 2)])
def test_pair_sums(frames, bins):
    snapshots, taper = complex_noise(frames, 4, bins), np.array([1, 0.5, 2, 1])
    cross = np.einsum("tmf,tnf,m,n->mnf", snapshots, snapshots.conj(), taper, taper) / frames / 16
    wanted = np.array([np.trace(cross), 2 * (cross[0, 1] + cross[3, 2]), 2 * cross[1, 3]])
    pair_sums = PairSums([np.array([[0, 1], [3, 2]]), np.array([[1, 3]])], taper)
    np.testing.assert_allclose(pair_sums(snapshots), np.vstack([wanted.real, wanted.imag]), atol=1e-5)


@pytest.mark.parametrize("directions", [1, 96, 181])
def test_series(directions):
    random = np.random.default_rng(0)
    sums, lags = random.standard_normal((2, 11, 7), np.float32), random.uniform(-0.3, 0.3, (11, 3)).astype("f4")
    tiles = [(np.arange(10, 2, -1), random.standard_normal((7, 40))), (np.arange(3), random.standard_normal((7, 4)))]
    vectors = random.uniform(-1, 1, (directions, 3))
    both, wanted = np.stack([vectors, -vectors], axis=1).reshape(-1, 3), 0
    for members, table in tiles:
        for lag in members:
            terms = np.where(np.arange(table.shape[1]) % 2, sums[1, lag] @ table, sums[0, lag] @ table)
            wanted = wanted + np.polynomial.chebyshev.chebval(both @ lags[lag], terms)
    series, places = Series(lags, tiles), np.arange(len(both), dtype=np.uint32)
    sums = series(series.coefficients(sums.reshape(22, 7)), Series.packed(vectors), places)
    np.testing.assert_allclose(sums, wanted.clip(0), atol=1e-5 * wanted.max())


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("count", [1, 4, 8])
@pytest.mark.parametrize("triangular", [False, True])
def test_steering(rounded, count, triangular):
    phases = np.random.default_rng(0).uniform(-9, 9, (2, 19, 5))
    first, steps = np.hstack([phases, -phases[:, 3:12], phases[:, :2], 0 * phases[:, :1]])  # opposites and repeats too
    signals = np.tril(complex_noise(30, count, 5), 0 if triangular else 5)
    signals[3], signals[4, -2:] = 0, 0
    weights = np.exp(1j * (first + np.arange(30)[:, None, None] * steps))
    weights = np.round(weights) if rounded else weights
    wanted = (np.abs(weights.conj() @ signals.mT) ** 2).sum(axis=2) / (np.abs(weights) ** 2).sum(axis=2)
    np.testing.assert_allclose(Scanner(first, steps, rounded)(signals, triangular), wanted, rtol=1e-3, atol=1e-4)


def test_steering_many_signals_toward_many_directions():
    first, steps = np.random.default_rng(0).uniform(-9, 9, (2, 150, 40))
    signals = np.tril(complex_noise(3, 40, 40))
    weights = np.exp(1j * (first + np.arange(3)[:, None, None] * steps))
    wanted = (np.abs(weights.conj() @ signals.mT) ** 2).sum(axis=2) / 40
    np.testing.assert_allclose(Scanner(first, steps, False)(signals, triangular=True), wanted, rtol=1e-3)
