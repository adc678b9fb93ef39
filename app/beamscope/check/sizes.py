"""Repairs of the array's size: a wrong unit, another factor, or a housing that lengthens the delays."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from beamscope.check.fit import Arrivals
from beamscope.check.repairs import NUMBER_PRICE, Repair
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
_LARGE_M = 2.0  # from this size on, a wrong unit is likelier than sound from within 2° of straight ahead
_HUGE_M = 6.0  # and from this, than sound from within 7°
_LEAST_LEAD_M = 0.003  # shorter ones say that the sound is from straight ahead, at any size
_CURVE = 0.05  # of the longest lead, by which a source near a small array bends them
_LEAST_SPACING_M = 0.008  # capsules seldom stand closer
_SMALL_M = 0.03  # an array this small is likelier to have a wrong unit than two recorders
HOUSING = 1.5  # sound takes up to this much longer around a rigid sphere or a head than straight across
_OPEN = 1.25  # the most that a board and cold air can stretch the delays of a larger array
_ROUND = 0.85  # the least radius, as a share of the largest, on a sphere or a cylinder
_SLOWEST = 1.15  # a measured slowness may exceed the true one by this much
_STEEP = 4  # and fall short of it this many times, for a source 15° from straight ahead


def smaller_units(array: Array, evidence: Arrivals) -> Iterator[Repair]:
    """An array that is described far too large hears everything from straight ahead, which contradicts nothing."""
    size_m = aperture_m(array)
    if size_m < _LARGE_M or (longest_m := longest_lead_m(array, evidence)) < _LEAST_LEAD_M:
        return
    if any(
        np.median(np.abs(evidence.plane(array, wave)[1])) > _LEAST_LEAD_M + _CURVE * longest_m
        for wave in evidence.waves
    ):
        return  # the delays are short, but curved: a source ahead of a large array
    spacing_m = typical_spacing_m(array.positions)
    for mistake, factor in _UNITS:
        likely = factor < 0.1 or (factor < 1 and size_m >= _HUGE_M)
        if likely and longest_m < _SLOWEST * factor * size_m and factor * spacing_m >= _LEAST_SPACING_M:
            yield _in_unit(array, mistake, factor)
            return


def housings(array: Array, evidence: Arrivals) -> Iterator[Repair]:
    """Microphones on a sphere, a cylinder or a head hear longer delays than their distances give. That is no fault."""
    radii_m = np.linalg.norm(array.centred_m, axis=1)
    if len(array) > 4 and radii_m.min() > _ROUND * radii_m.max():
        yield Repair(array, None, 0.0, housed=True)
    if 1 < (slowness := _slowness(array, evidence)) <= _most_stretch(array):
        yield Repair(_scaled(array, slowness), None, 0.0)


def other_sizes(array: Array, evidence: Arrivals) -> Iterator[Repair]:
    """Only the least size can be told of a line or a flat array, whose source may lie further from its plane."""
    slowness, solid = _slowness(array, evidence), array.axes.kind == "solid"
    if not (slowness > _most_stretch(array) or (solid and _UNITS[0][1] / 2 < slowness < 1)):
        return
    if len(evidence.microphones) < len(array.axes.span) + 3 and aperture_m(array) > _SMALL_M:
        return  # two recorders would look the same
    for mistake, factor in _UNITS:
        if factor / (_SLOWEST if solid or factor < 10 else _STEEP) < slowness <= factor * _SLOWEST:
            yield _in_unit(array, mistake, factor)
            break
    message = (
        f"the sound suits an array {'about' if solid else 'at least'} {float(f'{slowness:.2g}'):g} times the size of "
        "this one: check the unit of its positions, and that no radius and diameter were mixed up"
    )
    finding = Finding.of("scale", range(len(array)), message)
    yield Repair(_scaled(array, slowness), finding, 1.5 * NUMBER_PRICE, offered=solid)


def longest_lead_m(array: Array, evidence: Arrivals) -> float:
    """Return the longest way that a wave travelled from one microphone to another."""
    rows = evidence.rows(array)
    return max(float(np.ptp(evidence.leads_m(array, wave)[wave.heard[rows]])) for wave in evidence.waves)


def _slowness(array: Array, evidence: Arrivals) -> float:
    return max(float(np.linalg.norm(evidence.plane(array, wave)[0])) for wave in evidence.waves)


def _most_stretch(array: Array) -> float:
    return HOUSING if len(array) <= 4 else _OPEN


def _in_unit(array: Array, mistake: str, factor: float) -> Repair:
    message = (
        f"the delays are far {'longer' if factor > 1 else 'shorter'} than the array's size suggests, "
        f"so its unit seems wrong: most likely, {mistake}"
    )
    return Repair(_scaled(array, factor), Finding.of("scale", range(len(array)), message), NUMBER_PRICE / 2)


def _scaled(array: Array, factor: float) -> Array:
    return replace(array, positions=(array.positions * factor).round(12))
