"""Each side's answer: its spectrum, and its sources with their levels."""

from operator import attrgetter

import numpy as np

from beamkernels.factorisation import SIZE
from beamscope.dsp.statistics import POWERS, Measures, Statistics
from beamscope.locate.found import Evidence, Found, Locator
from beamscope.locate.levels import Meter
from beamscope.locate.locators import make_locator
from beamscope.locate.source import Source
from beamscope.maps import das
from beamscope.maps.estimator import Field
from beamscope.maps.sides import make_estimators
from beamscope.pipeline.results import Side
from beamscope.plan.plan import Plan


class Sides:
    """Whichever estimator finds a source, delay-and-sum gives its level."""

    def __init__(self, plan: Plan, locates: bool) -> None:
        self._plan, self._locates, estimators = plan, locates, make_estimators(plan)
        self.same = "approx" in estimators and estimators["approx"].is_exact
        self._estimators = {"approx": estimators["approx"]} if self.same else estimators
        self._das = {side: each for side, each in self._estimators.items() if isinstance(each, das.Das)}
        if locates and not (self._das and not estimators[min(estimators)].whitens):
            self._das = {side: das.plain(plan, "exact" if self.same else side) for side in self._estimators}
        self.locator = make_locator(plan, self._estimators) if locates else Locator()
        self._meters = {side: Meter(plan, each.rounded) for side, each in self._das.items()}
        self._loudness = attrgetter("own_level_db" if self.locator.by_own_level else "level_db")
        self.weighs = locates or plan.settings.averaging_s > 0 or not self._das
        frequencies_hz = plan.steering.frequencies_hz
        nearest = int(np.abs(frequencies_hz - (plan.settings.beam_frequency_hz or sum(plan.band_hz) / 2)).argmin())
        self._beam_bins = nearest if locates else slice(None)
        self.beam_frequency_hz = float(frequencies_hz[nearest])
        self.beam_angles_deg = _beam_angles_deg(plan, self.beam_frequency_hz)

    def measures(self) -> Measures:
        measures = self.locator.measures()
        for side, estimator in self._estimators.items():
            measures |= estimator.measures() | (self._das[side].measures_toward() if self._locates else {})
        return measures

    def warm_up(self, statistics: Statistics) -> None:
        """Run the kernels that only a source would."""
        front = self._plan.array.axes.front
        for side, field in self.fields(statistics).items():
            field.toward(front[None])
            self._sources(side, [Found(front)], statistics)

    def fields(self, statistics: Statistics) -> dict[str, Field]:
        return {side: estimator.field(statistics) for side, estimator in self._estimators.items()}

    def read(self, evidence: Evidence) -> tuple[dict[str, Side], list[Source]]:
        """Return each side, and the sources that sound now on the side that is tracked."""
        found, sounding = self.locator.find(evidence), []
        sides: dict[str, Side] = {}
        net = evidence.averaged.without(evidence.background) if evidence.background else evidence.averaged
        for side, field in evidence.fields.items():
            sources = self._sources(side, found[side], net) if found.get(side) else []
            if sources and not sides:
                sounding = [source for source, place in zip(sources, found[side], strict=True) if place.sounding]
            beams = self._das[side].beams(evidence.averaged) if side in self._das else None
            sides[side] = Side(
                self._plan.grid.spread(field.on_grid),
                tuple(sorted(sources, key=self._loudness, reverse=True)),
                None if beams is None else beams[self._beam_bins],
            )
        return dict.fromkeys(self._plan.settings.transforms, sides["approx"]) if self.same else sides, sounding

    def _sources(self, side: str, found: list[Found], statistics: Statistics) -> list[Source]:
        return self._meters[side].sources(found, self._das[side].by_bin(statistics), statistics.means[POWERS])


def _beam_angles_deg(plan: Plan, frequency_hz: float) -> np.ndarray | None:
    if plan.lattice is None or plan.array.axes.kind != "line":
        return None
    sines = np.fft.fftfreq(SIZE) * plan.array.speed_of_sound / (np.linalg.norm(plan.lattice.basis_m) * frequency_hz)
    return np.degrees(np.arcsin(np.where(np.abs(sines) <= 1, sines, np.nan)))
