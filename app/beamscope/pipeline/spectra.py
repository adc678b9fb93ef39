"""From a stream of samples to spatial spectra alone: no sources, tracks or warnings."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from beamscope.doa.estimator import make_estimators
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import Measures
from beamscope.pipeline.own_beams import EveryBin
from beamscope.plan.plan import Plan

Sides = dict[str, tuple[np.ndarray, np.ndarray | None]]  # each side's spectrum, and the transform's own beams


class Spectra:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        # Delay-and-sum of single updates need not know how loud each frame is.
        self._front = FrontEnd(plan, self._measures, weighs=plan.settings.averaging_s > 0 or not plan.estimator.is_srp)
        self._estimators = make_estimators(self._front)
        self._own_beams = {side: EveryBin.of(estimator) for side, estimator in self._estimators.items()}
        self._front.restart(0.0)

    def process(self, block: ArrayLike) -> Iterator[tuple[float, Sides]]:
        """Yield the time and the sides of each update that the block completes."""
        for update in self._front.updates(self._front.checked(block)):
            sides: Sides = {}
            for side, estimator in self._estimators.items():
                if estimator.beams.side != side:  # one computation serves both
                    sides[side] = sides[estimator.beams.side]
                    continue
                spectrum, beams = estimator.spectrum(update.net).on_grid, self._own_beams[side]
                sides[side] = self.plan.grid.spread(spectrum), beams.read(update.net) if beams else None
            yield update.time_s, sides

    def _measures(self) -> Measures:
        measures: Measures = {}
        for side, estimator in self._estimators.items():
            beams = self._own_beams[side]
            measures |= estimator.spectrum_measures(once=False) | (beams.measures if beams else {})
        return measures
