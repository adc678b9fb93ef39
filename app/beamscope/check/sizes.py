"""Repairs of the array's size: a wrong unit, another factor, or a housing that lengthens the delays."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from beamscope.check.fit import Arrivals
from beamscope.check.repairs import Repair
from beamscope.check.tuning import GEOMETRY, PROOF
from beamscope.check.verdict import Finding
from beamscope.geometry.array import Array
from beamscope.geometry.limits import UNIT_MISTAKES, aperture_m, typical_spacing_m

_MISTAKES = UNIT_MISTAKES | {  # rarer ones, which the size alone would not suggest
    "millimetres were taken as centimetres": 0.1,
    "inches were taken as centimetres": 2.54,
    "inches were taken as millimetres": 25.4,
    "metres were taken as centimetres": 100,
}
_UNITS = sorted(_MISTAKES.items(), key=lambda mistake: mistake[1])
_LEAST_SPACING_M = 0.008  # capsules seldom stand closer
_SLOWEST = 1.15  # a measured slowness may exceed the true one by this much


def smaller_units(array: Array, arrivals: Arrivals) -> Iterator[Repair]:
    """An array that is described far too large hears everything from straight ahead, which contradicts nothing."""
    size_m, (large_m, huge_m) = aperture_m(array), GEOMETRY.large_m
    if size_m < large_m:
        return
    longest_m, least_m = longest_tdoa_m(array, arrivals), GEOMETRY.slack_m / 2
    curve_m = max(np.median(np.abs(arrivals.plane(array, wave).residuals_m)) for wave in arrivals.waves)
    if longest_m < least_m or curve_m > least_m + longest_m / 20:
        return  # a source straight ahead: far away at any size, or near a large array
    spacing_m = typical_spacing_m(array.positions)
    for mistake, factor in _UNITS:
        likely = factor < 0.1 or (factor < 1 and size_m >= huge_m)
        if likely and longest_m < _SLOWEST * factor * size_m and factor * spacing_m >= _LEAST_SPACING_M:
            yield _in_unit(array, mistake, factor)
            return


def housings(array: Array, arrivals: Arrivals) -> Iterator[Repair]:
    """Microphones on a sphere, a cylinder or a head hear longer delays than their distances give. That is no fault."""
    radii_m = np.linalg.norm(array.centred_m, axis=1)
    if len(array) > 4 and radii_m.min() > 0.85 * radii_m.max():
        yield Repair(array, None, 0.0, housed=True)
    if 1 < (slowness := _slowness(array, arrivals)) <= _most_stretch(array):
        yield Repair(_scaled(array, slowness), None, 0.0)


def other_sizes(array: Array, arrivals: Arrivals) -> Iterator[Repair]:
    """Only the least size can be told of a line or a flat array, whose source may lie further from its plane."""
    slowness, solid = _slowness(array, arrivals), array.axes.kind == "solid"
    if not (slowness > _most_stretch(array) or (solid and _UNITS[0][1] / 2 < slowness < 1)):
        return
    if len(arrivals.microphones) < len(array.axes.span) + 3 and aperture_m(array) > 0.03:
        return  # two recorders would look the same, and are likelier unless the array is tiny
    for mistake, factor in _UNITS:
        shortfall = _SLOWEST if solid or factor < 10 else 4  # for a source 15° from straight ahead
        if factor / shortfall < slowness <= factor * _SLOWEST:
            yield _in_unit(array, mistake, factor)
            break
    message = (
        f"the sound suits an array {'about' if solid else 'at least'} {float(f'{slowness:.2g}'):g} times the size of "
        "this one: check the unit of its positions, and that no radius and diameter were mixed up"
    )
    finding = Finding.of("scale", range(len(array)), message)
    yield Repair(_scaled(array, slowness), finding, 1.5 * PROOF.number_nats, offered=solid)


def longest_tdoa_m(array: Array, arrivals: Arrivals) -> float:
    """Return the longest way that a wave travelled from one microphone to another."""
    channels = arrivals.channels(array)
    return max(float(np.ptp(arrivals.tdoas_m(array, wave)[wave.heard[channels]])) for wave in arrivals.waves)


def _slowness(array: Array, arrivals: Arrivals) -> float:
    return max(float(np.linalg.norm(arrivals.plane(array, wave).slowness)) for wave in arrivals.waves)


def _most_stretch(array: Array) -> float:
    return GEOMETRY.most_stretch[len(array) <= 4]


def _in_unit(array: Array, mistake: str, factor: float) -> Repair:
    message = (
        f"the delays are far {'longer' if factor > 1 else 'shorter'} than the array's size suggests, "
        f"so its unit seems wrong: most likely, {mistake}"
    )
    return Repair(_scaled(array, factor), Finding.of("scale", range(len(array)), message), PROOF.number_nats / 2)


def _scaled(array: Array, factor: float) -> Array:
    return replace(array, positions=(array.positions * factor).round(12))
