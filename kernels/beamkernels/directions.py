"""Naming a direction. It is plain Python, which kernels compile and `beamscope.geometry` calls without Numba."""

import math
from collections.abc import Sequence

_DEGREES = 180 / math.pi


def direction_deg(is_line: bool, pole: Sequence[float], x: float, y: float, z: float) -> tuple[float, float]:
    """Return a unit vector's angle from a line's broadside, and 0; or its azimuth and elevation.

    The `pole` lies along a line, or before a flat array, which cannot tell its front from its back. Else it is zero.
    """
    along = pole[0] * x + pole[1] * y + pole[2] * z
    if is_line:
        return _DEGREES * math.asin(min(max(along, -1.0), 1.0)), 0.0
    if along < 0:
        x, y, z = x - 2 * along * pole[0], y - 2 * along * pole[1], z - 2 * along * pole[2]
    return (_DEGREES * math.atan2(y, x) + 360) % 360, _DEGREES * math.atan2(z, math.sqrt(x * x + y * y))
