"""Accounting for a whole recording's power: each source's own, and any loud sound that the list leaves out."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.beams.spectrum import Toward
from beamscope.doa.detection import Detection
from beamscope.doa.peaks import refine
from beamscope.doa.source import Source
from beamscope.frontend.statistics import POWERS, Statistics
from beamscope.levels.meter import Meter
from beamscope.levels.room import RoomFit, probes
from beamscope.plan.plan import Plan

_MINOR = 0.1  # of a recording's power: the errors in fitting the rest can be as large
_MAJOR = 0.5
_ALONE = 0.93  # of a bin's power: neither a neighbour nor an echo draws the beam's peak aside there


class Account(NamedTuple):
    sources: list[Source]
    left_out: list[Source]  # the loudest of the unlisted sounds, if they hold most of the power


class Accountant:
    """For one side."""

    def __init__(self, plan: Plan, das: Das, meter: Meter) -> None:
        self._plan, self._das, self._meter = plan, das, meter

    def account(
        self, found: list[Detection], unlisted: list[Detection], whole: Statistics, lull: Statistics | None
    ) -> Account:
        """Loud `unlisted` places are measured too, or their leaks would count as the sources' own."""
        if not (places := found + unlisted):
            return Account([], [])
        count, spectra = len(found), self._spectra(places, whole)
        loud = [
            each for each, share in zip(unlisted, self._shares(spectra[count:], whole), strict=True) if share > _MINOR
        ]
        if len(loud) < len(unlisted):  # the others are echoes
            return self.account(found, loud, whole, lull)
        if (settled := self._settled(places, spectra, whole)) is not places:
            spectra = self._spectra(settled, whole)
        shares = self._shares(spectra, whole)
        if lull and lull.power < _MINOR * whole.power:  # what fills the lull, and is drowned elsewhere, is steady
            in_lull = self._spectra(settled, lull)
            steady = (self._shares(in_lull, lull) > _MAJOR) & (shares < _MINOR)
            spectra[steady] = in_lull[steady]
        movers = [n for n, each in enumerate(found) if each.course is not None]
        for n in movers:
            spectra[n] = self._along_course(found, n, whole)
        beams = self._das.by_bin(whole)(np.array([place.vector for place in places]))
        sources = self._meter.sources_of(places, beams, spectra)
        # A broad beam can split one sound among several places, and those on a mover's way are its own.
        is_missed = shares[count:].sum() > _MAJOR and not movers
        return Account(sources[:count], [sources[count + shares[count:].argmax()]] if is_missed else [])

    def _along_course(self, found: list[Detection], mover: int, whole: Statistics) -> np.ndarray:
        """Return a moving source's spectrum: the sum over its way. At any one place it looks as diffuse as a room."""
        others, course = found[:mover] + found[mover + 1 :], found[mover].course
        assert course is not None
        places = others + list(map(Detection, course))
        return self._meter.spectra(places, self._das.by_bin(whole), whole.means[POWERS])[1][len(others) :].sum(axis=0)

    def _settled(self, places: list[Detection], spectra: np.ndarray, whole: Statistics) -> list[Detection]:
        """Move each to the peak of the bins that it fills alone: a degree's error leaks into a weak neighbour."""
        grid, mean_powers = self._plan.grid, whole.means[POWERS]
        alone = (spectra > _ALONE * mean_powers) * spectra
        movable = alone.sum(axis=1) > _MINOR * spectra.sum(axis=1)
        if len(places) == 1 or self._das.rounded or not movable.any():  # rounded weights would peak elsewhere
            return places
        by_bin, step, settled = self._das.by_bin(whole), math.radians(grid.step_deg), list(places)
        for n in np.flatnonzero(movable):
            peak = refine(grid.axes, partial(_summed, by_bin, alone[n] > 0), places[n].vector, step, step)
            if math.dist(peak, places[n].vector) < 2 * step:
                settled[n] = places[n]._replace(vector=peak)
        return settled

    def _spectra(self, places: list[Detection], statistics: Statistics) -> np.ndarray:
        by_bin, mean_powers = self._das.by_bin(statistics), statistics.means[POWERS]
        if self._plan.carrier_hz:  # antennas stand in no room
            return self._meter.spectra(places, by_bin, mean_powers)[1]
        looks = places + list(map(Detection, probes()))
        vectors = np.array([look.vector for look in looks])
        return RoomFit(self._plan, self._das.rounded, vectors, self._meter.arrivals(looks)).spectra(by_bin, mean_powers)

    def _shares(self, spectra: np.ndarray, statistics: Statistics) -> np.ndarray:
        return spectra.sum(axis=1) / max(statistics.means[POWERS].sum(), 1e-30)


def _summed(by_bin: Toward, bins: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.maximum(by_bin(vectors) @ bins, 0)
