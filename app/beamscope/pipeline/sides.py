"""Each side's answer: its spectrum, and its sources with their levels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from operator import attrgetter

import numpy as np

from beamscope.doa import das
from beamscope.doa.estimator import Field
from beamscope.doa.found import Evidence, Found, Locator
from beamscope.doa.locators import make_locator
from beamscope.doa.sides import make_estimators
from beamscope.doa.source import Source
from beamscope.frontend.statistics import POWERS, Measures, Statistics
from beamscope.levels.ghosts import without_ghosts
from beamscope.levels.meter import Meter
from beamscope.levels.parts import Deconvolver, Parts
from beamscope.pipeline.beams import EveryBin, OneBin
from beamscope.pipeline.results import Side
from beamscope.plan.plan import Plan

Sounding = dict[str, Sequence[Source | Found]]  # by side; the first is the one that is tracked
Revision = Callable[[dict[str, list[Found]]], dict[str, list[Found]]]


class Sides:
    """Whichever estimator finds a source, delay-and-sum gives its level."""

    def __init__(self, plan: Plan, locates: bool, maps_once: bool) -> None:
        self._maps_once = maps_once
        self._plan, estimators = plan, make_estimators(plan)
        self.same = "approx" in estimators and estimators["approx"].is_exact
        self._estimators = {"approx": estimators["approx"]} if self.same else estimators
        self._das = {
            side: each
            if isinstance(each, das.Das) and not each.whitens
            else das.plain(plan, "exact" if self.same else side)
            for side, each in self._estimators.items()
            if locates
        }
        self._meters = {side: Meter(plan, each.rounded) for side, each in self._das.items()}
        self._deconvolvers = {side: Deconvolver(plan, self._das[side], meter) for side, meter in self._meters.items()}
        self.locator = make_locator(plan, self._estimators) if locates else Locator()
        self._loudness = attrgetter("own_level_db" if self.locator.by_own_level else "level_db")
        self.beams = (OneBin if locates else EveryBin)(plan, self._estimators)
        # Plain spectra alone need not know how loud each frame is.
        self.weighs = locates or plan.settings.averaging_s > 0 or not isinstance(estimators[min(estimators)], das.Das)

    def measures(self) -> Measures:
        measures = self.locator.measures() | self.beams.measures()
        for estimator in self._estimators.values():
            measures |= estimator.measures_once() if self._maps_once else estimator.measures()
        for each in self._das.values():
            measures |= each.measures_toward()
        return measures

    def hear(self, snapshots: np.ndarray) -> None:
        self.locator.hear(snapshots)
        self.beams.hear(snapshots)

    def restart(self) -> None:
        self.locator.restart()
        self.beams.restart()

    def warm_up(self, statistics: Statistics) -> None:
        """Run the kernels that only a source would."""
        front = self._plan.array.axes.front
        for side, field in self.fields(statistics).items():
            field.toward(front[None])
            for distance_m in (None, 1.0):
                self._sources(side, [Found(front, distance_m)], field, statistics)

    def fields(self, statistics: Statistics) -> dict[str, Field]:
        return {side: estimator.field(statistics) for side, estimator in self._estimators.items()}

    def spectra(self, statistics: Statistics) -> dict[str, tuple[np.ndarray, np.ndarray | None]]:
        """Return each side's spectrum and beams."""
        sides = {}
        for side, estimator in self._estimators.items():
            beams = self.beams.read(side, statistics)
            sides[side] = self._plan.grid.spread(estimator.field(statistics).on_grid), beams() if beams else None
        return dict.fromkeys(self._plan.settings.transforms, sides["approx"]) if self.same else sides

    def read(
        self, evidence: Evidence, net: Statistics, revise: Revision | None = None
    ) -> tuple[dict[str, Side], list[Source]]:
        """Return each side, and the sources that sound now on the tracked one. `net` is less the background."""
        found, sounding = self.locator.find(evidence), []
        plan = self._plan
        if not evidence.latest and plan.estimator.finds and not plan.settings.source_count:
            for side in evidence.fields:
                by_bin = self._das[side].by_bin(net)
                found[side] = without_ghosts(plan, self._meters[side], found[side], by_bin, net.means[POWERS])
        found = revise({side: found[side] for side in evidence.fields}) if revise else found
        sides: dict[str, Side] = {}
        for side, field in evidence.fields.items():
            places = found.get(side, [])
            others = self._left_out(side, places, field, net) if places and not evidence.latest else []
            sources = self._sources(side, places + others, field, net)[: len(places)] if places else []
            if sources and not sides:
                sounding = [source for source, place in zip(sources, found[side], strict=True) if place.sounding]
            sources.sort(key=self._loudness, reverse=True)
            parts = self._parts(side, places, field, net, evidence)
            sides[side] = Side(self._plan.grid.spread(field.on_grid), tuple(sources), self.beams.read(side, net), parts)
        if self.same:
            shared, names = sides["approx"], self._plan.settings.transforms
            sides = {side: replace(shared, form_beams=self.beams.read(side, net)) for side in names}
        return sides, sounding

    def sounding(
        self, time_s: float, averaged: Statistics, latest: Statistics, background: Statistics | None
    ) -> Sounding:
        """Return only what a look back needs of an update: no spectra that can be spared, and one side's levels."""
        net, finds = averaged.without(background) if background else averaged, self._plan.estimator.finds
        first, *others = self._estimators
        fields = {} if finds else {first: self._estimators[first].field(net)}
        found = self.locator.find(Evidence(time_s, fields, averaged, latest, background))
        now = [place.sounding for place in found[first]]
        sources = self._sources(first, found[first], fields.get(first), net) if any(now) else []
        sounding: Sounding = {first: list(compress(sources, now))}
        return sounding | {side: [place for place in found[side] if place.sounding] for side in others if finds}

    def _left_out(self, side: str, found: list[Found], field: Field, net: Statistics) -> list[Found]:
        """The finder lists every loud sound unless it is told otherwise."""
        plan = self._plan
        if plan.estimator.finds and not (plan.settings.source_count or plan.settings.ignored_sectors_deg):
            return []
        return self._deconvolvers[side].left_out(found, field.on_grid, net)

    def _parts(self, side: str, found: list[Found], field: Field, net: Statistics, evidence: Evidence) -> Parts | None:
        if not (self._plan.settings.deconvolve and self._deconvolvers):
            return None
        return self._deconvolvers[side].parts(found, field.on_grid, net, evidence.time_s if evidence.latest else None)

    def _sources(self, side: str, found: list[Found], field: Field | None, statistics: Statistics) -> list[Source]:
        das = self._das[side]
        by_bin = field.by_bin if field and field.by_bin and das is self._estimators[side] else das.by_bin(statistics)
        return self._meters[side].sources(found, by_bin, statistics.means[POWERS])
