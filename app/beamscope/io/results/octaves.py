"""A recording's level map in each octave of the band."""

import math
from collections.abc import Callable
from dataclasses import replace

from beamscope.frontend.bands import OCTAVES, Band
from beamscope.pipeline.results import Result
from beamscope.plan.settings import Settings

Octaves = dict[Band, Result]  # a band's edges are those of the part that was analysed

_LEAST_SHARE = 0.3  # of an octave: about one third octave
_FEWEST_BINS = 2


def by_octave(result: Result, settings: Settings, side: str, summarise: Callable[[Settings], Result]) -> Octaves:
    """Analyse again what gave `result`, by delay-and-sum on one side. A band of one octave needs no more maps."""
    low_hz, high_hz = result.band_hz
    cut = [Band(each.centre_hz, max(each.low_hz, low_hz), min(each.high_hz, high_hz)) for each in OCTAVES]
    bands = [
        band
        for band in cut
        if band.high_hz - band.low_hz >= _FEWEST_BINS * result.bin_hz
        and math.log2(band.high_hz / band.low_hz) >= _LEAST_SHARE
    ]
    plain = replace(settings, estimator="das", source_count=1, deconvolve=False, transforms=(side,))
    plain = replace(plain, beam_frequency_hz=None)
    return {band: summarise(replace(plain, band=band[1:])) for band in bands} if len(bands) > 1 else {}
