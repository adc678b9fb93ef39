"""One side's chain: beams → estimator → levels."""

from itertools import compress
from operator import attrgetter

from beamscope.base.records import record
from beamscope.doa.detection import Detection
from beamscope.doa.estimator import Estimate, Estimator
from beamscope.doa.source import Source
from beamscope.frontend.statistics import POWERS, Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.levels.account import Accountant
from beamscope.levels.meter import Meter
from beamscope.levels.parts import Deconvolver, Parts
from beamscope.pipeline.own_beams import LazyBeams
from beamscope.pipeline.results import Side

_sounds = attrgetter("sounding")


class Chain:
    """Whichever estimator finds a source, the side's delay-and-sum gives its level."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self._plan, self._das = estimator, estimator.plan, estimator.das
        self._meter = Meter(self._plan, self._das.rounded)
        self._deconvolver = Deconvolver(self._plan, self._das, self._meter)
        self._loudness = attrgetter(estimator.ranks_by)

    def level_measures(self) -> Measures:
        return self._das.measures_toward()

    def side_now(self, update: Update, beams: LazyBeams) -> tuple[Side, list[Source]]:
        """Return what a stream shows, and those of its sources that sound in this very update."""
        estimate = self.estimator.estimate(update)
        detections = estimate.detections
        sources = self.measure(detections, update, estimate)
        parts = None
        if self._plan.settings.deconvolve:
            parts = self._deconvolver.parts_now(detections, estimate.spectrum.on_grid, update.net, update.time_s)
        return self._side(estimate, sources, update, beams, parts), _sounding(sources, detections)

    def sounding(self, update: Update) -> list[Source]:
        """Return those sources alone, which may need no spectrum."""
        detections = self.estimator.detect(update)
        if not any(detection.sounding for detection in detections):
            return []
        return _sounding(self.measure(detections, update), detections)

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
        return self._side(estimate, sources, whole, beams, parts), left_out

    def measure(
        self, detections: list[Detection], averages: Averages, estimate: Estimate | None = None
    ) -> list[Source]:
        """Return a source for each detection. An `estimate` by delay-and-sum spares forming its beams again."""
        if not detections:
            return []
        by_bin = (estimate and estimate.spectrum.by_bin) or self._das.by_bin(averages.net)
        return self._meter.sources(detections, by_bin, averages.net.means[POWERS])

    def _side(
        self, estimate: Estimate, sources: list[Source], averages: Averages, beams: LazyBeams, parts: Parts | None
    ) -> Side:
        total_db, unexplained_db = self._meter.balance_db(sources, averages.net.means[POWERS])
        return record(
            Side,
            spectrum=self._plan.grid.spread(estimate.spectrum.on_grid),
            sources=tuple(sorted(sources, key=self._loudness, reverse=True)),
            form_beams=beams,
            parts=parts,
            total_level_db=total_db,
            unexplained_level_db=unexplained_db,
            form_sharp_spectrum=estimate.sharp_spectrum,
        )


def _sounding(sources: list[Source], detections: list[Detection]) -> list[Source]:
    return list(compress(sources, map(_sounds, detections)))
