"""Choosing how sources are found."""

from beamscope.locate.found import Locator
from beamscope.locate.picking import PeakPicker
from beamscope.maps.estimator import Estimator
from beamscope.plan.plan import Plan


def make_locator(plan: Plan, estimators: dict[str, Estimator]) -> Locator:
    return PeakPicker(plan, estimators)
