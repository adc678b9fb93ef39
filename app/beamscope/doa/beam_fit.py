"""What `auto` is for I/Q: sources are fitted to the powers of one side's beams. See `power_fit`."""

import numpy as np

from beamscope.beams.iq import IqLatticeDas, IqSteeredDas
from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.activity import STILL_SOUNDING
from beamscope.doa.detection import Detection, table_of
from beamscope.doa.estimator import Estimate, Estimator, Moment, moment_of
from beamscope.doa.power_fit import PowerFit
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.geometry.limits import geometry_warnings

_SILENCE = 1e-24  # mean square


class BeamFit(Estimator):
    ranks_by = "own_level_db"

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        assert isinstance(self.das, IqLatticeDas | IqSteeredDas)
        self._powers, self._fit = self.das.powers, PowerFit(self.plan, self.das.weights)

    def restart(self) -> None:
        self._fit.forget()

    def standing_warnings(self) -> list[str]:
        """Rounded weights do not bend its directions, since the fit knows them."""
        return geometry_warnings(self.plan.array, self.plan.steered_hz)

    def spectrum_measures(self, once: bool) -> Measures:
        return self.das.measures()

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return self.das.spectrum(statistics)

    def estimate(self, update: Update) -> Moment:
        return moment_of(self.spectrum(update.net), self._detections(update))

    def detect(self, update: Update) -> np.ndarray:
        return table_of(self._detections(update))

    def _detections(self, update: Update) -> list[Detection]:
        vectors = self._vectors(update)
        if not vectors or self.plan.settings.peak_hold_s:
            return [Detection(vector) for vector in vectors]
        now, usual = (self.das.by_bin(each)(np.array(vectors))[:, 0] for each in (update.latest, update.heard))
        sounding = (now > STILL_SOUNDING * usual).tolist()
        return [Detection(vector, sounding=heard) for vector, heard in zip(vectors, sounding, strict=True)]

    def summarise(self, whole: Averages) -> Estimate:
        self._fit.forget()
        return Estimate(self.spectrum(whole.net), [Detection(vector) for vector in self._vectors(whole)])

    def _vectors(self, averages: Averages) -> list[np.ndarray]:
        heard, plan = averages.heard, self.plan
        if not heard.power > _SILENCE:
            return []
        powers, snapshots = self._powers(averages.net).astype(float), heard.effective_frames
        if background := averages.background:  # its errors stay, so white noise of its strongest beam stands for it
            powers += self._fit.as_noise(self._powers(background))
            snapshots = 1 / (1 / snapshots + 1 / background.effective_frames)
        points = self._fit(np.maximum(powers / heard.power, 0), snapshots, plan.settings.source_count)
        return [vector for vector in self._fit.vectors(points) if not plan.ignores(vector)]
