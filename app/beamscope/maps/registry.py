"""The ways to turn snapshots into a spatial spectrum, one to a file."""

from collections.abc import Callable

from beamscope.maps.das import FastDas, SteeredDas
from beamscope.maps.estimator import Estimator
from beamscope.maps.music import Music
from beamscope.maps.mvdr import Mvdr
from beamscope.maps.votes import Votes
from beamscope.plan.plan import Plan

_OTHERS: dict[str, Callable[[Plan, str], Estimator]] = {"mvdr": Mvdr, "music": Music, "votes": Votes}


def make_estimator(name: str, plan: Plan, transform: str) -> Estimator:
    """Build one side's estimator."""
    if name in ("das", "phat"):
        return (FastDas if plan.lattice else SteeredDas)(plan, transform, whiten=name == "phat")
    return _OTHERS[name](plan, transform)
