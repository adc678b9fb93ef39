"""Choosing how sources are found."""

from beamscope.doa.estimator import Estimator
from beamscope.doa.finder import Finder
from beamscope.doa.found import Locator
from beamscope.doa.picking import PeakPicker
from beamscope.plan.plan import Plan


def make_locator(plan: Plan, estimators: dict[str, Estimator]) -> Locator:
    return Finder(plan) if plan.estimator.finds else PeakPicker(plan, estimators)
