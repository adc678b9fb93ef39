"""Checking the parts of an array, as a file or a caller gives them."""

import numpy as np
from numpy.typing import ArrayLike

from beamscope.array_files.description import check_count
from beamscope.base.errors import InputError
from beamscope.geometry.distances import pair_distances

MAX_COORDINATE_M = 10_000.0  # generous, so that millimetres typed as metres earn a warning rather than a refusal
_SAME_PLACE_M = 1e-6


def checked_positions(positions: ArrayLike) -> np.ndarray:
    given = _numbers(positions, "positions")
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or not 1 <= given.shape[1] <= 3:
        raise InputError(f"positions need one row of x, y, z for each microphone, not the shape {given.shape}")
    check_count(len(given))
    points = np.pad(given, ((0, 0), (0, 3 - given.shape[1]))) + 0.0  # no negative zeros
    for number, point in enumerate(points, 1):
        if not np.abs(point).max() <= MAX_COORDINATE_M:
            raise InputError(f"microphone {number} needs finite coordinates within ±{MAX_COORDINATE_M:g} m: {point}")
    together = np.argwhere(np.triu(pair_distances(points) < _SAME_PLACE_M, 1))
    if len(together):
        first, second = together[0]
        place = ", ".join(f"{part:g}" for part in points[first])
        raise InputError(f"microphones {first + 1} and {second + 1} are in the same place, ({place}) m")
    points.flags.writeable = False
    return points


def one_each(values: ArrayLike | None, count: int, what: str, limit: float) -> tuple[float, ...] | None:
    if values is None:
        return None
    numbers = _numbers(values, what)
    if numbers.shape != (count,):
        raise InputError(f"{what} has {numbers.size} values for {count} microphones")
    for number, value in enumerate(numbers, 1):
        if not abs(value) <= limit:
            raise InputError(f"{what} of microphone {number} is {value:g}; the limit is {limit:g}")
    return tuple(numbers.tolist())


def checked_channels(channels: ArrayLike | None, count: int, highest: int) -> tuple[int, ...] | None:
    numbers = one_each(channels, count, "channels", highest)
    if numbers is None:
        return None
    for channel in numbers:
        if channel < 1 or not channel.is_integer():
            raise InputError(f"channels are whole numbers that count from 1, so there is no channel {channel:g}")
        if numbers.count(channel) > 1:
            raise InputError(f"channel {channel:g} is given to more than one microphone")
    return tuple(map(int, numbers))


def checked_invert(invert: ArrayLike | None, count: int) -> tuple[int, ...]:
    numbers = _numbers(() if invert is None else invert, "invert").ravel().tolist()
    for number in numbers:
        if number not in range(1, count + 1):
            raise InputError(f"invert lists microphones by number, from 1 to {count}; there is no {number:g}")
        if numbers.count(number) > 1:
            raise InputError(f"invert lists microphone {number:g} twice; list the number of each that is inverted")
    return tuple(sorted(map(int, numbers)))


def within(value: float, limits: tuple[float, float], what: str, unit: str) -> float:
    number, (lowest, highest) = _numbers(value, what)[0], limits
    if not lowest <= number <= highest:
        raise InputError(f"{what} must be {lowest:g} to {highest:g} {unit}, not {number:g}")
    return float(number)


def one_of(word: str | None, choices: tuple[str, ...], what: str) -> str | None:
    if word is not None and word not in choices:
        raise InputError(f"{what} must be one of {', '.join(map(repr, choices))}, not {word!r:.40}")
    return word


def _numbers(values: ArrayLike, what: str) -> np.ndarray:
    try:
        return np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, as many for one microphone as for the next") from None
