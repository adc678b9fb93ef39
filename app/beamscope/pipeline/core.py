"""What a stream and a whole recording share: one front end, a chain for each side, and the watch over the input."""

import weakref
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from beamscope.base.records import record
from beamscope.doa.estimator import make_estimators
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import Measures
from beamscope.pipeline.chain import Chain
from beamscope.pipeline.iq_watch import IqWatch
from beamscope.pipeline.own_beams import OneBin
from beamscope.pipeline.results import Result, Side
from beamscope.pipeline.watch import Watch
from beamscope.plan.plan import Plan
from beamscope.track.tracking import Track


class Core(ABC):
    """Blocks are shaped (samples, channels), with all of the input's channels. For one thread at a time."""

    result_type = Result

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        # With no cycle of references, its tables are freed as soon as it is dropped.
        self.front = FrontEnd(plan, partial(type(self)._measures, weakref.proxy(self)))
        self.background = self.front.background
        estimators = make_estimators(self.front)
        self._same_sides = "approx" in estimators and estimators["approx"].is_exact
        # The first chain is the one that is tracked.
        self.chains = {side: Chain(estimators[side]) for side in plan.settings.sides[: 1 if self._same_sides else 2]}
        self._tracked = self.chains[plan.settings.sides[0]]
        self._own_beams = OneBin(plan)
        standing = self._tracked.estimator.standing_warnings()
        self.watch: Watch | IqWatch = IqWatch(plan, standing) if plan.carrier_hz else Watch(plan, standing)

    @abstractmethod
    def _measures(self) -> Measures:
        """Return all that the front end must average."""

    def _restart(self, start_s: float) -> None:
        self.front.restart(start_s)
        self.watch.check.restart(start_s)
        self._own_beams.restart()
        for chain in self.chains.values():
            chain.estimator.restart()

    def _result(
        self,
        time_s: float,
        sides: dict[str, Side],
        warnings: tuple[str, ...],
        tracks: tuple[Track, ...] = (),
        speaker_id: int | None = None,
    ) -> Result:
        plan, verdict = self.plan, self.watch.check.verdict
        if self._same_sides and "exact" in plan.settings.transforms:
            sides["exact"] = replace(sides["approx"], form_beams=self._own_beams.read("exact"))
        if not (verdict.repaired or verdict.common_mode):  # or an estimator would only report that fault's symptoms
            for chain in self.chains.values():
                for warning in chain.estimator.warnings:
                    warnings += (warning,) * (warning not in warnings)
        fields = {
            "time_s": time_s,
            "approx": sides.get("approx"),
            "exact": sides.get("exact"),
            "tracks": tracks,
            "speaker_id": speaker_id,
            "warnings": warnings,
            "check": verdict,
        }
        return record(self.result_type, self._fixed | fields)

    @cached_property
    def _fixed(self) -> dict[str, Any]:
        """The fields that all of its results have in common."""
        plan = self.plan
        return dict(  # noqa: C408
            grid=plan.grid,
            path=plan.path,
            compensated=plan.lattice is not None and not plan.settings.raw,
            band_hz=plan.band_hz,
            beam_frequency_hz=self._own_beams.frequency_hz,
            beam_angles_deg=self._own_beams.angles_deg,
            estimator=plan.settings.estimator,
            same_sides=self._same_sides,
            frequencies_hz=plan.steering.frequencies_hz,
            full_scale_db_spl=plan.full_scale_db_spl,
            weighting=plan.weighting,
            bin_hz=plan.bin_hz,
            bin_edges_hz=plan.bin_edges_hz,
            array=plan.array,
            carrier_hz=plan.carrier_hz,
        )
