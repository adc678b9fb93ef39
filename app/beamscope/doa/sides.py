"""Building each side's estimator from the registry."""

import importlib

from beamscope.doa.estimator import Estimator
from beamscope.plan.estimators import ESTIMATORS
from beamscope.plan.plan import Plan


def make_estimator(plan: Plan, side: str) -> Estimator:
    module, builder = ESTIMATORS[plan.settings.estimator].builder.split(".")
    return getattr(importlib.import_module(f"beamscope.doa.{module}"), builder)(plan, side)


def make_estimators(plan: Plan) -> dict[str, Estimator]:
    """Return an estimator for each side that is asked for. Where one computation serves both, it is the same one."""
    estimators: dict[str, Estimator] = {}
    for side in sorted(set(plan.settings.transforms)):
        first = estimators.get("approx")
        estimators[side] = first if first and first.is_exact else make_estimator(plan, side)
    return estimators
