"""Other orders of the channels that are worth trying. An order gives each microphone the one whose channel it takes.

Each has a price in nats, the logarithm of how many orders are as simple. A jumble can match the TDOAs of one source by
luck, so it must fit much better than a swap to be believed.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from beamscope.check.fit import scatter_cost
from beamscope.check.tuning import GEOMETRY
from beamscope.check.wavefront import closest_tdoas_m
from beamscope.geometry.distances import pair_distances

_MOST_ENUMERATED = 8  # 40 320 orders
_MOST_SWAPPED = 32  # 496 swaps, of the microphones that miss most
_FINALISTS = 4
_CURVED_FROM = 12  # microphones, enough to fit a near source's curve as well
_SYMMETRY_SHARE = 0.03  # of the radius, within which a turned or mirrored array counts as the same


def likely_orders(
    positions_m: np.ndarray, tdoas_m: np.ndarray, residuals_m: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield orders and their prices, for TDOAs shaped (waves, microphones) that the given order misses."""
    count, patterns = len(positions_m), _patterns(len(positions_m))
    if count <= _MOST_ENUMERATED:
        others = np.array(list(itertools.permutations(range(count))))
    else:
        jumbles = _by_sorting(positions_m, tdoas_m[0])[symmetries(positions_m)]
        others = np.vstack([jumbles, *_by_swapping(positions_m, tdoas_m, residuals_m)])
    orders = np.vstack([patterns, others])
    moved = np.sum(orders != np.arange(count), axis=1)
    log_arrangements = np.log(np.r_[1, count:0:-1]).cumsum()  # of k microphones: count! / (count − k)!
    prices = log_arrangements[moved] - math.log(2)
    prices[: len(patterns)] = np.minimum(prices[: len(patterns)], math.log(len(patterns)))
    if count % 2 == 0:  # the commonest by far: the left channels of all pairs, then the right ones
        dealt = np.r_[0:count:2, 1:count:2]
        prices[(orders == dealt).all(axis=1) | (orders == np.argsort(dealt)).all(axis=1)] = math.log(count)
    prices += np.abs(orders - np.arange(count)).mean(axis=1) / count  # of mirror images, that which moves least
    costs = _plane_costs(positions_m, tdoas_m, orders)
    ranked = np.argsort(np.where(moved, costs + prices, np.inf))[: 50 * _FINALISTS]
    _, firsts = np.unique(costs[ranked].round(2), return_index=True)  # mirror images fit alike
    for index in ranked[np.sort(firsts)[:_FINALISTS]]:
        yield orders[index], float(prices[index])


def symmetries(positions_m: np.ndarray) -> np.ndarray:
    """Return the orders that only turn or mirror the array, with the plain order among them."""
    centred = positions_m - positions_m.mean(axis=0)
    distances = pair_distances(centred)
    radii = np.linalg.norm(centred, axis=1)
    tolerance, rest, corners = _SYMMETRY_SHARE * radii.max(), centred, list[int]()
    images: list[list[int]] = [[]]
    while (lengths := np.linalg.norm(rest, axis=1)).max() > tolerance:  # up to three corners fix such a motion
        corner = int(lengths.argmax())
        alike = np.abs(radii - radii[corner]) < tolerance
        images = [
            [*image, int(other)]
            for image in images
            for other in np.flatnonzero(
                alike & (np.abs(distances[:, image] - distances[corner, corners]) < tolerance).all(axis=1)
            )
        ][: 4 * len(centred) + 48]
        corners.append(corner)
        rest = rest - np.outer(rest @ rest[corner], rest[corner]) / lengths[corner] ** 2
    orders = [np.arange(len(centred))]
    for image in images[:48]:  # as many as a cube has
        moved = centred @ np.linalg.pinv(centred[corners]) @ centred[image]
        order = (radii**2 - 2 * moved @ centred.T).argmin(axis=1)
        if np.abs(moved - centred[order]).max() < 2 * tolerance and len(set(order)) == len(order):
            orders.append(order)
    return np.unique(orders, axis=0)


def _plane_costs(positions_m: np.ndarray, tdoas_m: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Rate (orders, microphones) at once, by each one's least-squares plane wave: rough, but quick."""
    centred = positions_m - positions_m.mean(axis=0)
    basis, sizes_m, _ = np.linalg.svd(centred, full_matrices=False)
    wide = sizes_m > 0.05 * sizes_m[0]
    basis, sizes_m = basis[:, wide], sizes_m[wide]
    dimensions = len(sizes_m)
    if len(centred) >= _CURVED_FROM:
        squares = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
        squares -= squares.mean(axis=0) + basis @ (basis.T @ squares)
        curves, weights, _ = np.linalg.svd(squares, full_matrices=False)
        basis = np.hstack([basis, curves[:, weights > 0.05 * weights[0]]])
    costs = np.zeros(len(orders))
    for tdoas in tdoas_m - tdoas_m.mean(axis=1, keepdims=True):
        parts = (tdoas[orders] @ basis) ** 2
        slowness = np.sqrt(parts[:, :dimensions] @ sizes_m**-2) + 1e-9
        too_steep = parts[:, :dimensions].sum(axis=1) * np.maximum(1 - GEOMETRY.stretch[1] / slowness, 0) ** 2
        rest = np.maximum(tdoas @ tdoas - parts.sum(axis=1), 0) + too_steep
        costs += max(len(tdoas) - 1 - dimensions, 1) * scatter_cost(rest / len(tdoas))
    return costs


def _patterns(count: int) -> np.ndarray:
    """The ways in which cables, drivers and file names go wrong for all channels at once."""
    plain = np.arange(count)
    orders = [np.roll(plain, shift) for shift in range(1, count)]
    orders.append(np.array(sorted(plain, key=lambda index: str(index + 1))))  # 1, 10, 11, 2, …
    for size in (size for size in range(2, count) if count % size == 0):
        rows = plain.reshape(-1, size)
        winding = np.where(np.arange(len(rows))[:, None] % 2, rows[:, ::-1], rows)
        orders += [rows.T.ravel(), rows[:, ::-1].ravel(), rows[::-1].ravel(), winding.ravel()]
    return np.vstack([orders, np.argsort(orders)])


def _by_swapping(positions_m: np.ndarray, tdoas_m: np.ndarray, residuals_m: np.ndarray) -> Iterator[np.ndarray]:
    """Yield every single swap, and then what comes of making the best further swap, a few times over."""
    suspects = np.argsort(-np.abs(residuals_m).max(axis=0))[:_MOST_SWAPPED]
    pairs = np.array(list(itertools.combinations(suspects, 2)))
    swaps = np.tile(np.arange(len(positions_m)), (len(pairs), 1))
    np.put_along_axis(swaps, pairs, pairs[:, ::-1], axis=1)
    yield swaps
    order = np.arange(len(positions_m))
    for _ in range(_FINALISTS):
        order = order[swaps[_plane_costs(positions_m, tdoas_m, order[swaps]).argmin()]]
        yield order


def _by_sorting(positions_m: np.ndarray, tdoas_m: np.ndarray) -> np.ndarray:
    """Give the earliest channel to the microphone that is nearest to the source, and so on."""
    modelled_m = closest_tdoas_m(positions_m, tdoas_m, np.ones(len(tdoas_m), bool), any_order=True)
    return np.argsort(tdoas_m)[np.argsort(np.argsort(modelled_m))]
