"""Choosing how sources are found."""

from beamscope.locate.finder import Finder
from beamscope.locate.found import Locator
from beamscope.locate.picking import PeakPicker
from beamscope.maps.estimator import Estimator
from beamscope.plan.plan import Plan


def make_locator(plan: Plan, estimators: dict[str, Estimator]) -> Locator:
    return Finder(plan) if plan.estimator.finds else PeakPicker(plan, estimators)
