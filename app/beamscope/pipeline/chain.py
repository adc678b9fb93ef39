"""One side's chain: beams → estimator → levels."""

from collections.abc import Callable
from itertools import compress
from operator import attrgetter

import numpy as np

from beamkernels.doa.found import SOUNDING
from beamscope.base.records import record
from beamscope.doa.detection import detections_of
from beamscope.doa.estimator import Estimate, Estimator
from beamscope.doa.source import Source
from beamscope.frontend.statistics import POWERS, Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.levels.account import Accountant
from beamscope.levels.meter import Balance, Meter
from beamscope.levels.parts import Deconvolver, Parts
from beamscope.pipeline.own_beams import LazyBeams
from beamscope.pipeline.results import Side


class Chain:
    """Whichever estimator finds a source, the side's delay-and-sum gives its level."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self._plan, self._das = estimator, estimator.plan, estimator.das
        self._meter = Meter(self._plan, self._das.rounded)
        self._deconvolver = Deconvolver(self._plan, self._das, self._meter)
        self._loudness = attrgetter(estimator.ranks_by)

    def level_measures(self) -> Measures:
        return self._das.measures_toward()

    def side_now(self, update: Update, beams: LazyBeams) -> tuple[Side, np.ndarray, list[Source]]:
        """Return what a stream shows, its table of found sources, and the source of each row."""
        on_grid, found, by_bin, sharp_spectrum = self.estimator.estimate(update)
        net, parts = update.net, None
        sources, balance = self._meter.sources(found, by_bin or self._das.by_bin(net), net.means[POWERS])
        if self._plan.settings.deconvolve:
            parts = self._deconvolver.parts_now(detections_of(found), on_grid, net, update.time_s)
        return self._side(on_grid, sources, balance, beams, parts, sharp_spectrum), found, sources

    def sounding(self, update: Update) -> tuple[np.ndarray, list[Source]]:
        """Return that table, and those of its sources that sound in this very update. It may need no spectrum."""
        found = self.estimator.detect(update)
        sounds = found[:, SOUNDING].tolist()
        return found, list(compress(self.measure(found, update), sounds)) if any(sounds) else []

    def side_of_recording(
        self, estimate: Estimate, whole: Averages, lull: Statistics | None, beams: LazyBeams
    ) -> tuple[Side, list[Source]]:
        """Return what a whole recording shows, and the loud sounds that its list leaves out."""
        detections, on_grid = estimate.detections, estimate.spectrum.on_grid
        unlisted = self._deconvolver.left_out(detections, on_grid, whole.net)
        sources, left_out = Accountant(self._plan, self._das, self._meter).account(
            detections, unlisted, whole.net, lull
        )
        parts = self._deconvolver.parts(detections, whole.net) if self._plan.settings.deconvolve else None
        balance = self._meter.balance(sources, whole.net.means[POWERS])
        return self._side(on_grid, sources, balance, beams, parts, estimate.sharp_spectrum), left_out

    def measure(self, found: np.ndarray, averages: Averages) -> list[Source]:
        """Fill in the table's levels, and return its sources."""
        return self._meter.sources(found, self._das.by_bin(averages.net), averages.net.means[POWERS])[0]

    def _side(
        self, on_grid: np.ndarray, sources: list[Source], balance: Balance, beams: LazyBeams, parts: Parts | None,
        sharp_spectrum: Callable[[], np.ndarray] | None,
    ) -> Side:  # fmt: skip
        fields = {
            "spectrum": self._plan.grid.spread(on_grid),
            "sources": tuple(sorted(sources, key=self._loudness, reverse=True)),
            "form_beams": beams,
            "parts": parts,
            "total_level_db": balance[0],
            "unexplained_level_db": balance[1],
            "form_sharp_spectrum": sharp_spectrum,
        }
        return record(Side, fields)
