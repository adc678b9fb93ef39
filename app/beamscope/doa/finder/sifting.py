"""Which of the places that explain cells are sources, and how sure that is."""

import itertools
import math
from typing import NamedTuple

from beamscope.doa.finder.layout import Layout
from beamscope.doa.finder.pool import Place, Pool
from beamscope.geometry.limits import alias_frequency_hz
from beamscope.plan.plan import Plan


class _Needs(NamedTuple):
    surprise: float  # in nats against chance
    share: float  # of the first place's gain
    merit: float


_IN_SUMMARY = _Needs(5.0, 0.03, 0.1)
_LIVE = _Needs(8.0, 0.06, 0.2)  # every update is another try, and among few cells an echo leads now and then
_MOST_PLACES = 10  # that are tried, beyond the count that was asked for
_SIGMAS = 5.5  # by which the first place's beam must exceed that of uncorrelated noise
_FIRST_PROMINENCE = 1.55  # its gain over the mean direction's; diffuse sound gives up to this
_LEAST_PROMINENCE = 2.0  # the same for later places, which have fewer rivals
_MOST_PROMINENCE = 24.0  # in the last places of a search, even crumbs stand out more
_SHARE_WORTH = 0.05  # an echo has gain too, but never leads: so gain counts this much of a lead
_FEW_MICROPHONES = 8  # so few cannot tell a source from its echo above or below
_SMALL_SPREAD = 5.0  # nor can an array over which the shortest waves turn by so few radians, rms
_SAME_AZIMUTH = math.radians(15)  # a floor, a table or a ceiling echoes from within this
_STACKED_SHARE = 0.5  # on a larger array, a place with this much of the gain is no such echo
_OVERHEAD = 0.35  # the sine of the angle from the normal within which azimuth tells little
_IN_PHASE = 0.05  # the same sine, for sound that reaches all microphones at once
_TONE_WIDTH = 0.05  # of its frequency: a narrower sound cannot outvote its aliases


class Candidate(NamedTuple):
    place: Place
    confidence: float  # ½ at the least that counts as a source


def surprise(place: Place) -> float:
    """Return the log-odds against chance, as if cells gave their gains like a Poisson process."""
    if not place.gain > place.chance:
        return 0.0
    return (place.gain * math.log(place.gain / place.chance) - place.gain + place.chance) / place.unit


class Sifter:
    """Each test gives odds, its measure over what it needs. The worst of them make the confidence."""

    def __init__(self, plan: Plan, layout: Layout) -> None:
        settings, count = plan.settings, len(layout.order)
        self._plan, self._layout, self._wanted = plan, layout, settings.source_count or 0
        few, spread = count <= _FEW_MICROPHONES, plan.steering.wavenumbers[-1] * layout.spreads_m[-1]
        lies_flat = layout.axes.kind == "flat" and layout.axes.is_level and not settings.plane_m
        # A place above or below an earlier one is its echo, unless it has this share of the gain.
        self._stacked_share = _STACKED_SHARE if lies_flat or layout.axes.kind == "solid" else 0.0
        if lies_flat and (few or spread < _SMALL_SPREAD):
            self._stacked_share = math.inf
        self._noise_power, self._noise_deviation = 1 / count, math.sqrt((count - 1) / count**3)
        self._doubts_overhead = few and layout.axes.kind == "flat" and not (self._wanted or settings.plane_m)

    def sources(self, pool: Pool, live: bool) -> list[Candidate]:
        """Return those that convince, or the best as many as were asked for."""
        judged: list[Candidate] = []
        most, needs = 0.0, _LIVE if live else _IN_SUMMARY
        places = pool.places(0.0 if self._wanted else needs.share)
        for place in itertools.islice(places, _MOST_PLACES + self._wanted):
            odds = place.gain / most / needs.share if most else self._first(place)
            odds = min(odds, surprise(place) / needs.surprise)
            most = max(most, place.gain)
            if odds < 1 and len(judged) >= self._wanted:
                break
            if not self._ruled_out(place, judged, most):
                odds = min(odds, self._merit(place, most) / needs.merit)
                judged.append(Candidate(place, odds / (1 + odds)))
        if self._wanted:
            return sorted(judged, key=lambda candidate: -candidate.confidence)[: self._wanted]
        return [candidate for candidate in judged if candidate.confidence >= 0.5]

    def _first(self, place: Place) -> float:
        """Return the odds that there is any source. Beyond their thresholds, these tests say nothing more."""
        sigmas = (place.power - self._noise_power) * math.sqrt(place.cells) / self._noise_deviation
        odds = min(sigmas / _SIGMAS, place.gain / place.chance / _FIRST_PROMINENCE)
        return max(odds, 0) if odds < 1 else math.inf

    @staticmethod
    def _merit(place: Place, most: float) -> float:
        """A source is the loudest at some moments, which its echo never is, and stands out from other directions."""
        prominence = place.gain / place.chance
        if place.gain < most and prominence < _LEAST_PROMINENCE:
            return 0.0
        return (prominence * place.lead + min(prominence, _MOST_PROMINENCE) * _SHARE_WORTH * place.gain) / most

    def _ruled_out(self, place: Place, judged: list[Candidate], most: float) -> bool:
        plan = self._plan
        if plan.settings.ignored_sectors_deg and plan.ignores(self._layout.vector(*place[:3])):
            return True
        return place.gain < self._stacked_share * most and any(_stacked(place, other) for other, _ in judged)

    @staticmethod
    def more_than_chance(pool: Pool) -> list[Place]:
        """Return the places of sources and echoes alike."""
        places = itertools.islice(pool.places(_IN_SUMMARY.share), _MOST_PLACES)
        return [
            each for each in places if each.gain > _FIRST_PROMINENCE * each.chance and surprise(each) > _LIVE.surprise
        ]

    def is_common_noise(self, place: Place) -> bool:
        """Whether a place is more likely interference that all channels pick up, which no array can tell apart."""
        return self._doubts_overhead and math.hypot(place.x, place.y) < _IN_PHASE

    def aliased_hz(self, place: Place) -> float | None:
        """Return a tone's frequency, if the array would hear it the same from another direction."""
        frequency_hz = place.turns_per_m * self._plan.array.speed_of_sound
        aliased = place.width < _TONE_WIDTH**2 and frequency_hz > alias_frequency_hz(self._plan.array)
        return frequency_hz if aliased else None


def _stacked(place: Place, other: Place) -> bool:
    """Whether two places differ only in elevation."""
    turn = math.atan2(place.x * other.y - place.y * other.x, place.x * other.x + place.y * other.y)
    return abs(turn) < _SAME_AZIMUTH and math.hypot(other.x, other.y) > _OVERHEAD
