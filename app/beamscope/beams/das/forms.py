"""The cheapest way from a co-array's lag sums to the map."""

import numpy as np

from beamscope.beams.das.gridded import GriddedLags
from beamscope.beams.das.line import LineMap
from beamscope.beams.das.polar import PolarMap
from beamscope.beams.das.raster import FineRaster
from beamscope.beams.das.series import LagMap, LagSeries
from beamscope.plan.plan import Plan

_MOST_IN_SERIES = 200  # lags


def lag_map(plan: Plan, lags_m: np.ndarray, bin_weights: np.ndarray, grid_only: bool) -> LagMap:
    """Only the series and a line are also quick between the grid's points."""
    form: type[LagMap] = LagSeries
    if grid_only and len(lags_m) > _MOST_IN_SERIES and FineRaster.suits(plan):
        form = GriddedLags
    elif grid_only and PolarMap.suits(plan, lags_m):
        form = PolarMap
    elif LineMap.suits(plan, lags_m):
        form = LineMap
    return form(plan, lags_m, bin_weights)
