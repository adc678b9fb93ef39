"""Finding, from the positions alone, the lattice that lets the fast transform serve an array."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from beamscope.geometry.array import Array
from beamscope.geometry.gratings import find_gratings
from beamscope.geometry.limits import aperture_m

MAX_SLOTS, MAX_LINE_SLOTS = 32, 512
_TOLERANCE_WAVELENGTHS = 1 / 20
_SNUG = 0.1  # of the tolerance: so close a fit ends the search
_CLOSER = 0.7  # a later, finer lattice must fit this much better
_CHEAP_SLOTS = 16  # more need twice the beams along that axis
_FEW_SLOTS = 8  # so few need only a quarter of the beams
_SMALL_M = 0.2  # below this size rounded weights err badly, so even a costly lattice is worth it
_SLOTS_PER_MICROPHONE = 8  # an emptier long line is only an irregular one
_MAX_WAVELENGTHS = 500  # the cost of mapping lags to directions grows with the array's size


@dataclass(frozen=True, eq=False)
class Lattice:
    """Microphone m lies within `error_m` of `slots[m] @ basis_m`, from some origin."""

    basis_m: np.ndarray  # (1 or 2, 3); a line's points toward positive angles
    slots: np.ndarray  # (microphones, 1 or 2), from 0
    error_m: float

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(last) + 1 for last in self.slots.max(axis=0))


def find_lattice(array: Array, highest_hz: float, small: bool = False) -> Lattice | None:
    """Return a lattice that fits within a twentieth of the shortest wavelength, if there is one.

    If asked for, a `small` one is preferred to a finer one that fits more closely.
    """
    wavelength_m = array.speed_of_sound / highest_hz
    if array.axes.kind == "solid" or aperture_m(array) > _MAX_WAVELENGTHS * wavelength_m:
        return None
    tolerance_m = _TOLERANCE_WAVELENGTHS * wavelength_m
    return _on_line(array, tolerance_m) if array.axes.kind == "line" else _on_plane(array, tolerance_m, small)


def _fitted(array: Array, slots: np.ndarray) -> Lattice:
    """Fit the basis by least squares, so that what is left of the errors turns no direction."""
    centred = slots - slots.mean(axis=0)
    basis_m = np.linalg.lstsq(centred, array.centred_m, rcond=None)[0]
    errors_m = (array.centred_m - centred @ basis_m) @ array.axes.span.T
    distinct = len({tuple(slot) for slot in slots.tolist()}) == len(slots)
    return Lattice(basis_m, slots, float(np.linalg.norm(errors_m, axis=1).max()) if distinct else np.inf)


def _best(lattices: Iterable[Lattice], tolerance_m: float) -> Lattice | None:
    """Choose the first snug fit, else a close one that is good enough."""
    best = None
    for lattice in lattices:
        if lattice.error_m <= _SNUG * tolerance_m:
            return lattice
        if lattice.error_m <= (_CLOSER * best.error_m if best else tolerance_m):
            best = lattice
    return best


def _on_line(array: Array, tolerance_m: float) -> Lattice | None:
    along_m = array.centred_m @ array.axes.span.T
    share = (along_m - along_m.min()) / np.ptp(along_m)

    def spanning(slot_count: int) -> Lattice:
        return _fitted(array, np.round(share * (slot_count - 1)).astype(np.int64))

    short = range(len(array), MAX_SLOTS + 1)
    long = range(max(len(array), MAX_SLOTS + 1), min(_SLOTS_PER_MICROPHONE * len(array), MAX_LINE_SLOTS) + 1)
    fits = (lattice for lattice in map(spanning, long) if lattice.error_m <= tolerance_m)
    return _best(map(spanning, short), tolerance_m) or next(fits, None)


def _on_plane(array: Array, tolerance_m: float, small: bool) -> Lattice | None:
    normals, planes, misses = find_gratings(array.centred_m @ array.axes.span.T, least_match=0.3)
    counts, worst = planes.max(axis=1) + 1, np.abs(misses).max(axis=1)
    misses_m = worst / np.linalg.norm(normals, axis=1)

    def pairs(among: np.ndarray, rank: np.ndarray) -> list[Lattice]:
        """Pair the best few axes, and fit those pairs that promise to be close enough, smallest first."""
        chosen = np.flatnonzero(among)[np.argsort(rank[among], kind="stable")[:40]]
        both = chosen[np.transpose(np.triu_indices(len(chosen), 1))]
        sines = np.abs(np.linalg.det(normals[both])) / np.linalg.norm(normals[both], axis=2).prod(axis=1)
        both = both[sines > 0.05]
        errors_m = np.linalg.norm(np.linalg.solve(normals[both], misses[both]), axis=1).max(axis=1)
        promising = both[np.argsort(np.maximum(errors_m, _SNUG * tolerance_m) + 1e-9 * counts[both].prod(axis=1))[:30]]
        return [_fitted(array, planes[pair].T) for pair in promising]

    cheap, possible = counts <= _CHEAP_SLOTS, counts <= MAX_SLOTS
    own = worst < 0.1  # the grid that the array was built on, as against a finer one that happens to fit
    best = _best(pairs(cheap & own, counts) + pairs(cheap, misses_m), tolerance_m)
    if small and best and max(best.shape) > _FEW_SLOTS:
        best = _best(pairs(counts <= _FEW_SLOTS, misses_m), tolerance_m) or best
    best = best or _best(pairs(possible & own, counts), tolerance_m)
    if best is None and aperture_m(array) < _SMALL_M:
        return _best(pairs(possible, misses_m), tolerance_m)
    return best
