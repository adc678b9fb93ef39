"""From all of a recording's samples to one result, and to each track's trail."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from beamscope.base.errors import InputError
from beamscope.doa.close_tones import split_by_tones
from beamscope.doa.estimator import Estimate
from beamscope.doa.source import Source
from beamscope.frontend.lull import Lull
from beamscope.frontend.statistics import POWERS, Measures, Total
from beamscope.frontend.tones import Tone, ToneBins, ToneFinder
from beamscope.frontend.updates import Averages, Update
from beamscope.pipeline.chain import Chain
from beamscope.pipeline.core import Core
from beamscope.pipeline.results import Result
from beamscope.plan.plan import Plan
from beamscope.track.courses import trails_of
from beamscope.track.hindsight import Hindsight
from beamscope.track.trails import Trail, turns_of

OnUpdate = Callable[[float, list[Source]], None]  # takes a time, and the sources that sound on the tracked side


class Survey(Core):
    def __init__(self, plan: Plan, start_s: float, follows: bool, maps_once: bool) -> None:
        """If it `follows` the stream, it also tracks. `maps_once` makes each update cheaper and the map dearer."""
        self._follows, self._maps_once = follows, maps_once
        super().__init__(plan)
        self._restart(start_s)
        self._total, self._first_s, self._updates = Total(), start_s, 0
        self._lull, self._tone_finder = Lull(), ToneFinder(plan) if ToneFinder.suits(plan) else None
        # A walker is listed once, so a summary that draws on the stream needs each side's tracks.
        followed = list(self.chains)[: 2 if plan.estimator.tracks_summary else 1] if follows else []
        self._hindsights = {side: Hindsight(plan) for side in followed}

    def add(self, block: ArrayLike, on_update: OnUpdate | None = None) -> None:
        samples = self.watch.feed(self.front.checked(block), whole=True)
        if self._tone_finder:
            self._tone_finder.add(samples)
        for update in self.front.updates(samples):
            self._gather(update)
            self._first_s = self._first_s if self._updates else update.time_s
            self._updates += 1
            for side, hindsight in self._hindsights.items():
                chain = self.chains[side]
                if chain is self._tracked:
                    found, sources = chain.sounding(update)
                    if on_update:
                        on_update(update.time_s, sources)
                else:  # its levels are not needed
                    found = chain.estimator.detect(update)
                hindsight.add(update.time_s, found)

    def finish(self) -> tuple[Result, list[Trail]]:
        """Return the summary, and the tracked side's trails if the stream was followed."""
        plan, whole = self.plan, self._whole()
        sides, trails, left_out = {}, [], {}
        tones, lull = self._tone_finder.tones() if self._tone_finder else [], self._lull.statistics
        if lull and whole.background:
            lull = lull.without(whole.background)
        for name, chain in self.chains.items():
            estimate, hindsight = self._summary(chain, whole, tones), self._hindsights.get(name)
            members = hindsight.members(estimate.detections) if hindsight else []
            if hindsight and plan.estimator.tracks_summary:
                estimate = estimate._replace(detections=[member.detection for member in members])
            elif hindsight:
                members += hindsight.unlisted(members)
            sides[name], left_out[name] = chain.side_of_recording(estimate, whole, lull, self._own_beams.read(name))
            if hindsight and chain is self._tracked:
                times_s = self._first_s + plan.update_s * np.arange(max(self._updates, 1))
                trails = trails_of(members, sides[name].sources, times_s, plan.array.axes)
        result = self._result(whole.time_s, sides, self.watch.finish())
        if not (plan.settings.source_count or result.check.common_mode):
            result = replace(result, warnings=result.warnings + _left_out_warnings(plan, left_out))
        if tones:
            result = replace(result, tone_bins=ToneBins.of(tones, plan, whole.heard.means[POWERS]))
        if plan.estimator.tracks_summary:
            result = replace(result, tracks=tuple(trail.track for trail in trails), turns=turns_of(trails))
        return result, trails

    def _summary(self, chain: Chain, whole: Averages, tones: list[Tone]) -> Estimate:
        """Tones may split a source, unless the count is given, or they may be the background's."""
        estimate = chain.estimator.summarise(whole)
        if self.plan.estimator.tracks_summary and not (self.plan.settings.source_count or whole.background):
            return estimate._replace(detections=split_by_tones(estimate.detections, tones, chain.estimator, whole.net))
        return estimate

    def _measures(self) -> Measures:
        measures: Measures = {}
        for chain in self.chains.values():
            measures |= chain.level_measures() | chain.estimator.spectrum_measures(self._maps_once)
            measures |= chain.estimator.summary_measures()
            if self._follows and (chain is self._tracked or self.plan.estimator.tracks_summary):
                measures |= chain.estimator.detection_measures()
        return measures

    def _gather(self, update: Update) -> None:
        self._total.add(update.latest)
        self._lull.add(update.latest)
        self._own_beams.hear(update.snapshots)
        for chain in self.chains.values():
            chain.estimator.gather(update)

    def _whole(self) -> Averages:
        if rest := self.front.unfinished():
            self._gather(rest)
        if self._total.mean is None:
            size = self.plan.frame_size
            milliseconds = 1000 * size / self.plan.sample_rate
            raise InputError(f"too short to analyse: one frame takes {size} samples, {milliseconds:.0f} ms")
        return Averages.of(self.front.frames.now_s, self._total.mean, self.background.statistics)


def _left_out_warnings(plan: Plan, left_out: dict[str, list[Source]]) -> tuple[str, ...]:
    """Name the place once, as the last side that misses it has it: the exact one, if both do."""
    missed = {name: each for name, sounds in left_out.items() for each in sounds if not plan.ignores(each.vector)}
    if not missed:
        return ()
    *_, (name, sound) = missed.items()
    whose = "" if len(missed) == len(left_out) else f" on the {name} side"
    place = ", ".join(f"{key.removesuffix('_deg')} {value:.0f}°" for key, value in sound.direction_dict().items())
    return (f"most of the sound comes from about {place}, where no source is listed{whose}; try --sources or --band",)
