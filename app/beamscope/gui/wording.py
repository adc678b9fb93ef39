"""How the window writes numbers."""

from typing import NamedTuple

from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.pipeline.results import Result
from beamscope.plan.estimators import ESTIMATORS


class Unit(NamedTuple):
    name: str
    offset_db: float  # added to a level re full scale


def map_unit(result: Result) -> Unit:
    """A sharp estimator's map is no level, so it has no unit to calibrate."""
    if not ESTIMATORS[result.estimator].absolute:
        return Unit("dB", 0.0)
    return level_unit(result, weighted=result.weighting == "a")


def level_unit(result: Result, *, weighted: bool = False) -> Unit:
    if result.full_scale_db_spl is None:
        return Unit("dBFS(A)" if weighted else "dBFS", 0.0)
    return Unit("dB(A)" if weighted else "dB SPL", result.full_scale_db_spl)


def number(value: float, decimals: int = 1, signed: bool = False) -> str:
    """Format with a true minus sign, and no sign on what rounds to zero."""
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.{decimals}f}".replace("-", "−")


def direction_text(direction: Direction, decimals: int = 1) -> str:
    if len(direction) == 1:
        return f"{number(direction[0], decimals, signed=True)}°"
    return f"{number(round(direction[0], decimals) % 360, decimals)}° / {number(direction[1], decimals)}°"


def short_number(value: float) -> str:
    """Format with only the decimals that it needs."""
    return f"{value + 0.0:g}".replace("-", "−")


def array_text(array: Array) -> str:
    """An array named after its file may be called no more than "array"."""
    count = f"{len(array)} microphones"
    return array.name if any(map(str.isdigit, array.name)) else f"{array.name}, {count}" if array.name else count


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
