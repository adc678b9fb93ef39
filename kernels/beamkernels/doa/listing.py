"""From the search's candidates to a list of sources."""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.doa import found, tables
from beamkernels.doa.tables import LIKELY, PROBABILITY, X, Y, Z
from beamkernels.vector.jit import lean_kernel, part

SOUNDING = 0.1  # of what the latest update's bins could give
_TELLING_BEND = math.asinh(0.2)  # of 0.2 rms radians: a room can fake less
_IN_PHASE = 0.05  # the sine of the angle from the normal, for sound that reaches all microphones at once
_TONE_WIDTH = math.log(0.06)  # of its frequency: a narrower sound cannot outvote its aliases


class Listing(NamedTuple):
    wanted: int  # sources; 0 for all that are likely
    drops_in_phase: bool  # whether a source that reaches all microphones at once is left out
    cover: float  # within this, in direction cosines, an exact candidate gives its range; 0 if waves are flat
    alias_per_m: float  # the 1 / λ from which a tone aliases
    is_out: np.ndarray  # for each candidate: whether the caller rules it out. The kernel clears it
    aliased_per_m: np.ndarray  # takes the 1 / λ of each listed tone that aliases


@part
def _likeliest(places: np.ndarray, is_out: np.ndarray, ceiling: float) -> int:
    """Return −1 if none is left. Above the `ceiling` the search's own order stands, which begins with the strongest."""
    best, highest = -1, -1.0
    for index in range(len(places)):
        probability = min(places[index, PROBABILITY], ceiling)
        if probability > highest and not is_out[index]:
            best, highest = index, probability
    return best


@part
def _distance_m(place: np.ndarray, exact: np.ndarray, cover: float) -> float:
    """Return the range of the exact side's candidate at this place, if its wave is clearly curved, or else 0."""
    for n in range(len(exact)):
        x, y, z = exact[n, X] - place[X], exact[n, Y] - place[Y], exact[n, Z] - place[Z]
        if x * x + y * y + z * z < cover * cover:
            return 1 / exact[n, tables.INVERSE_RANGE] if exact[n, tables.CURVE] > _TELLING_BEND else 0.0
    return 0.0


@part
def is_aliased_tone(place: np.ndarray, alias_per_m: float) -> bool:
    return place[tables.BANDWIDTH] <= _TONE_WIDTH and place[tables.MEAN_PER_M] > alias_per_m


@lean_kernel
def list_sources(listing: Listing, places: np.ndarray, exact: np.ndarray, out: np.ndarray) -> tuple[int, bool, int]:
    """Fill a table of `found` sources, the likeliest first.

    Return their number, whether one reached all microphones at once, and the number of aliased tones.
    """
    count, any_in_phase, aliased = 0, False, 0
    while count < (listing.wanted or len(places)):
        index = _likeliest(places, listing.is_out, LIKELY if listing.wanted else 1.0)
        if index < 0 or (places[index, PROBABILITY] < LIKELY and not listing.wanted):
            break
        place, row, listing.is_out[index] = places[index], out[count], True
        if place[X] * place[X] + place[Y] * place[Y] < _IN_PHASE * _IN_PHASE:
            any_in_phase = True
            if listing.drops_in_phase:
                continue
        if is_aliased_tone(place, listing.alias_per_m):
            listing.aliased_per_m[aliased] = place[tables.MEAN_PER_M]
            aliased += 1
        for axis in range(3):
            row[axis] = place[tables.VECTOR + axis]
        row[found.DISTANCE_M] = _distance_m(place, exact, listing.cover)
        row[found.CONFIDENCE], row[found.SOUNDING] = place[PROBABILITY], place[tables.FRESH_SHARE] > SOUNDING
        row[found.LEVEL_DB] = row[found.OWN_DB] = row[found.OWN_DBA] = math.nan
        count += 1
    for index in range(len(places)):
        listing.is_out[index] = False
    return count, any_in_phase, aliased
