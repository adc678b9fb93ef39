"""From the transform's beam powers to the difference co-array: the lags between microphones.

Let r_l be the sum of x_m·conj(x_n) over the pairs of microphones that lie l slots apart. Delay-and-sum power is a
sum over these lags, and for far, uncorrelated sources so is the power of a beam with weights B[k]:

    p_k = Σ_l M[k, l]·r_l,   M[k, l] = the mean over those pairs of B[k, m]·conj(B[k, n]).

The lags are fitted to the beam powers by least squares. Taking M from the approximate weights, rather than the
exact ones, is the compensation.
"""

import itertools

import numpy as np

from beamkernels import matrix
from beamkernels.design import dft_matrix, normalised
from beamkernels.factorisation import SIZE
from beamscope.plan.plan import Plan

REACH = 1.1  # peaks are refined with vectors this much longer than unit ones
SUB_ARRAY = SIZE // 2


def folded_lattice(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Return the slots in use and the basis, with at most 32 slots to an axis.

    A longer line is cut into sub-arrays, which become the rows of a grid. The transform across the rows
    then turns the cross-powers between the sub-arrays' beams into plain powers.
    """
    assert plan.lattice is not None
    slots, basis_m = plan.lattice.slots[plan.kept], plan.lattice.basis_m
    if slots.max() < SIZE:
        return slots, basis_m
    return np.hstack([slots % SUB_ARRAY, slots // SUB_ARRAY]), np.vstack([basis_m, SUB_ARRAY * basis_m])


def row_gains(transform: str) -> np.ndarray:
    """Return each beam's energy over the exact DFT's: what the paper's S divides by."""
    return (np.abs(matrix()) ** 2).mean(axis=1) if transform == "approx" else np.ones(SIZE)


def assumed_matrix(transform: str, raw: bool) -> np.ndarray:
    """Return the weights that the beams are taken to have. Raw, that is the exact ones, at the beams' own gain."""
    if transform == "approx" and not raw:
        return matrix()
    return normalised(dft_matrix()) * np.sqrt(SIZE * row_gains(transform))[:, None]


def half_beam_turns(slots: np.ndarray, centred: bool = False) -> np.ndarray:
    """Return one row of input weights for each pass. Beyond 16 slots, 32 beams are too few to fix the lags.

    If `centred`, the two passes are turned a quarter of a beam each way. Then each mirrors the other, even with F̂.
    """
    both = [-0.5, 0.5] if centred else [0, 1]
    halves = itertools.product(*(both if last >= SIZE // 2 else [0] for last in slots.max(axis=0)))
    return np.exp(-1j * np.pi / SIZE * (np.array(list(halves)) @ slots.T))


def beam_weights(slots: np.ndarray, rows: np.ndarray, centred: bool = False) -> np.ndarray:
    """Return each beam's weights, (beams, microphones), where these `rows` of a transform run along every axis."""
    beams = half_beam_turns(slots, centred)[:, None, :]
    for axis in slots.T:
        beams = (beams[:, :, None, :] * rows[:, axis]).reshape(len(beams), -1, len(slots))
    return beams.reshape(-1, len(slots))


def beam_fours(slots: np.ndarray, rows: np.ndarray, centred: bool) -> np.ndarray:
    """Group those beams in fours: one, the one that looks the opposite way, and both half a turn on along axis 0."""
    plain, turned = np.abs(rows.conj()[:, None] - rows).sum(axis=2).argmin(axis=1), np.arange(len(rows))[::-1]
    both = [plain, plain if centred else turned]
    passes = list(itertools.product(*(both if last >= SIZE // 2 else [plain] for last in slots.max(axis=0))))
    numbers = np.arange(len(passes) * len(rows) ** slots.shape[1]).reshape(len(passes), *[len(rows)] * slots.shape[1])
    opposites = zip(numbers[::-1] if centred else numbers, passes, strict=True)
    mirrors = np.ravel([beams[np.ix_(*orders)] for beams, orders in opposites])
    moved = np.roll(numbers, len(rows) // 2, axis=1).ravel()
    fours = np.c_[numbers.ravel(), mirrors, moved, moved[mirrors]]
    return fours[fours[:, 0] == fours.min(axis=1)]


def fit_lags(slots: np.ndarray, taper: np.ndarray, assumed: np.ndarray, centred: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the lags, one of each ± pair, and the matrix from beam powers to their sums: real, then imaginary."""
    weights = (beam_weights(slots, assumed, centred) * taper).T
    differences = slots[:, None] - slots
    keys = differences @ (2 * SIZE) ** np.arange(slots.shape[1])
    known, first = np.unique(keys, return_index=True)
    known, lags = known[known >= 0], differences.reshape(-1, slots.shape[1])[first[known >= 0]]
    sums, counts = np.zeros((len(lags), weights.shape[1]), complex), np.zeros(len(lags))
    for m, row in enumerate(keys):
        others, lag = row >= 0, np.searchsorted(known, row[row >= 0])
        sums[lag] += weights[m] * weights[others].conj()
        counts[lag] += taper[m] * taper[others]
    model = np.vstack([sums.real, -sums.imag]) / np.tile(counts, 2)[:, None]
    normal = model @ model.T
    normal[np.diag_indices_from(normal)] += 1e-9 * len(model.T)  # lag zero has no imaginary part
    return lags, np.linalg.solve(normal, model)
