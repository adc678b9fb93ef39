"""The conventional beamformer: sources are the peaks of the steered response power (SRP)."""

from functools import cached_property

from beamscope.beams.das.base import Das
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.picking import PeakEstimator
from beamscope.frontend.statistics import Measures, Statistics


class DelayAndSum(PeakEstimator):
    @cached_property
    def srp(self) -> Das:
        return self.beams.delay_and_sum(whitens=True) if self.whitens else self.das

    def spectrum_measures(self, once: bool) -> Measures:
        return self.srp.measures_toward() if once else self.srp.measures()

    def toward_measures(self) -> Measures:
        return self.srp.measures_toward()

    def spectrum(self, statistics: Statistics) -> Spectrum:
        spectrum = self.srp.spectrum(statistics)
        return spectrum._replace(by_bin=None) if self.whitens else spectrum


class Phat(DelayAndSum):
    """SRP-PHAT: every bin has an equal say, so that loud low frequencies and their echoes do not rule."""

    whitens = True
