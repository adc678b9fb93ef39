"""Which of the places that explain cells are sources, and how sure that is."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

from beamscope.geometry.limits import alias_frequency_hz
from beamscope.locate.finder.evidence import Place
from beamscope.locate.finder.layout import Layout
from beamscope.plan.plan import Plan

_MOST_PLACES = 10  # that are tried, beyond the count that was asked for
_SURPRISE = 8.0  # nats against chance: thousands of directions and updates each get a try
_SIGMAS = 4.0  # by which the first place's beam must exceed that of uncorrelated noise
_FIRST_PROMINENCE = 1.5  # its gain over the mean direction's; diffuse sound gives up to this
_LEAST_PROMINENCE = 2.0  # the same for later places, which have fewer rivals
_MOST_PROMINENCE = 8.0  # an echo on a large array is as sharp as a source, so more proves nothing
_LEAST_SHARE = 0.03  # of the first place's gain
_SHARE_WORTH = 0.1  # an echo has gain too, but never leads: so gain counts this much of a lead
_MERIT = 0.12  # that a source needs in a summary
_LIVE_MERIT = 0.3  # and among the few cells of a moment
_SMALL_ARRAY = 8  # microphones: so few cannot tell a source from its echo above or below
_SAME_AZIMUTH = math.radians(15)  # a floor, a table or a ceiling echoes from within this
_STACKED_SHARE = 0.5  # on a larger array, a place with this much of the gain is no such echo
_OVERHEAD = 0.35  # the sine of the angle from the normal within which azimuth tells little
_IN_PHASE = 0.02  # the same sine, for sound that reaches all microphones at once
_TONE_WIDTH = 0.05  # of its frequency: a narrower sound cannot outvote its aliases


class Verdict(NamedTuple):
    place: Place
    confidence: float  # ½ at the least that counts as a source


def surprise(place: Place) -> float:
    """Return the log-odds against chance, as if cells gave their gains like a Poisson process."""
    if not place.gain > place.chance:
        return 0.0
    return (place.gain * math.log(place.gain / place.chance) - place.gain + place.chance) / place.unit


class Judge:
    def __init__(self, plan: Plan, layout: Layout) -> None:
        settings, count = plan.settings, len(layout.order)
        self._plan, self._layout, self._wanted = plan, layout, settings.source_count or 0
        self._small = count <= _SMALL_ARRAY and not settings.plane_m
        self._noise_power, self._noise_deviation = 1 / count, math.sqrt((count - 1) / count**3)
        self._doubts_overhead = self._small and layout.axes.kind == "flat" and not self._wanted

    def sources(self, places: Iterable[Place], live: bool) -> list[Verdict]:
        judged: list[Verdict] = []
        most = 0.0
        for place in itertools.islice(places, _MOST_PLACES + self._wanted):
            if not place.gain > 0:
                break
            odds = min(surprise(place) / _SURPRISE, self._further(place, most) if most else self._first(place))
            most = max(most, place.gain)
            if odds < 1 and len(judged) >= self._wanted:
                break
            if not self._ruled_out(place, judged, most):
                odds = min(odds, self._merit(place, most) / (_LIVE_MERIT if live else _MERIT))
                judged.append(Verdict(place, odds / (1 + odds)))
        if self._wanted:
            return sorted(judged, key=lambda verdict: -verdict.confidence)[: self._wanted]
        return [verdict for verdict in judged if verdict.confidence >= 0.5]

    def _first(self, place: Place) -> float:
        """Return the odds that there is any source. Beyond their thresholds, these tests say nothing more."""
        sigmas = (place.power - self._noise_power) * math.sqrt(place.cells) / self._noise_deviation
        odds = min(sigmas / _SIGMAS, place.gain / place.chance / _FIRST_PROMINENCE)
        return max(odds, 0) if odds < 1 else math.inf

    @staticmethod
    def _further(place: Place, most: float) -> float:
        return place.gain / most / _LEAST_SHARE

    @staticmethod
    def _merit(place: Place, most: float) -> float:
        """A source is the loudest at some moments, which its echo never is, and stands out from other directions."""
        prominence = place.gain / place.chance
        if place.gain < most and prominence < _LEAST_PROMINENCE:
            return 0.0
        return (prominence * place.lead + min(prominence, _MOST_PROMINENCE) * _SHARE_WORTH * place.gain) / most

    def _ruled_out(self, place: Place, judged: list[Verdict], most: float) -> bool:
        plan = self._plan
        if plan.settings.ignored_sectors_deg and plan.ignores(self._layout.vector(*place[:3])):
            return True
        if self._layout.axes.kind == "line" or not (self._small or place.gain < _STACKED_SHARE * most):
            return False
        return not plan.settings.plane_m and any(_stacked(place, other) for other, _ in judged)

    @staticmethod
    def stands_out(place: Place, first: Place) -> bool:
        """Whether a place is more than chance: a source, or an echo."""
        prominent = place.gain > _FIRST_PROMINENCE * place.chance and surprise(place) > _SURPRISE
        return prominent and place.gain > _LEAST_SHARE * first.gain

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
