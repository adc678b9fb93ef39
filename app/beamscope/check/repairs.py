"""Descriptions of the array that might explain its sound better, each with the finding that it would mean."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from beamscope.check.fit import Arrivals, Fit
from beamscope.check.orders import likely_orders
from beamscope.check.tuning import GEOMETRY, PROOF
from beamscope.check.verdict import Finding
from beamscope.frontend.calibration import delays_s
from beamscope.frontend.health import named_microphones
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


@dataclass(frozen=True, eq=False)
class Repair:
    """Another description of the array. The price, in nats, is how much better it must fit to be believed."""

    array: Array
    finding: Finding | None  # None if the difference is no fault
    price: float
    offered: bool = True  # False if it shows what is wrong, but would not hold for the next recording
    housed: bool = False  # the microphones sit on a rigid sphere or cylinder


def other_channels(array: Array, arrivals: Arrivals) -> Iterator[Repair]:
    """Some boards start their cycle of channels anywhere, or fill only some slots of their bus."""
    count, heard = len(arrivals.alive), arrivals.waves[0].heard
    channels, sounding = array.columns(count), np.flatnonzero(heard)
    hearing = [heard[(channels[arrivals.microphones] + shift) % count].sum() for shift in range(count)]
    for shift in range(1, count):
        moved, better = (channels + shift) % count, hearing[0] < hearing[shift] == max(hearing)
        if set(moved) != set(channels) and (better or hearing[shift] == len(arrivals.microphones)):
            by = shift if shift <= count / 2 else shift - count
            finding = in_channels(array, moved, f"they have moved by {by} in the input")
            yield Repair(replace(array, channels=tuple(moved + 1)), finding, math.log(count) + abs(by) / count)
    if len(sounding) == len(array) and max(hearing) < len(arrivals.microphones):
        moved = sounding[np.argsort(np.argsort(channels))]
        yield Repair(replace(array, channels=tuple(moved + 1)), in_channels(array, moved, "set its channels"), 0.0)


def in_channels(array: Array, channels: np.ndarray, remark: str) -> Finding:
    in_a_run = len(channels) > 2 and (np.diff(channels) == 1).all()
    listed = f"{channels[0] + 1} to {channels[-1] + 1}" if in_a_run else ", ".join(map(str, channels + 1))
    message = f"the sound is in channels {listed}, and the array has its microphones on others: {remark}"
    return Finding.of("order", range(len(array)), message)


def other_orders(array: Array, arrivals: Arrivals, fit: Fit) -> Iterator[Repair]:
    microphones, channels = arrivals.microphones, arrivals.channels(array)
    whole = [wave for wave in arrivals.waves if wave.heard[channels].all()]
    tdoas_m = np.array([arrivals.tdoas_m(array, wave) for wave in whole])
    for order, price in likely_orders(array.centred_m[microphones], tdoas_m, fit.residuals_m):
        taken = np.arange(len(array))
        taken[microphones] = microphones[order]
        moved = np.flatnonzero(taken != np.arange(len(array)))
        repaired = replace(  # a channel's corrections go with it
            array,
            channels=tuple(array.columns(len(arrivals.alive))[taken] + 1),
            gains_db=array.gains_db and tuple(np.take(array.gains_db, taken)),
            delays_s=array.delays_s and tuple(np.take(array.delays_s, taken)),
            invert=tuple(np.flatnonzero(array.signed_gains[taken] < 0) + 1),
        )
        trouble = "swapped" if len(moved) == 2 else "mixed up"
        message = (
            f"the channels are in the wrong order: {named_microphones(array, moved)} seem to be {trouble}, "
            "or else their positions are wrong"
        )
        yield Repair(repaired, Finding.of("order", moved, message), price)


def two_recorders(array: Array, arrivals: Arrivals) -> Iterator[Repair]:
    """The channels from some point on may all be late by the same time."""
    microphones = arrivals.microphones
    if len(microphones) < len(array.axes.span) + 4:  # else almost any TDOAs would fit
        return
    plane, channels = arrivals.plane(array, arrivals.waves[0]), arrivals.channels(array)
    splits = np.sort(channels)[2:-1]
    steps = (channels[:, None] >= splits).astype(float)  # (microphones, splits)
    steps -= plane.basis @ np.linalg.lstsq(plane.basis, steps)[0]
    projections_m = plane.residuals_m @ steps
    offsets_m = projections_m / ((steps**2).sum(axis=0) + 1e-9)
    best = (offsets_m * projections_m).argmax()
    second = array.columns(len(arrivals.alive)) >= splits[best]
    early_s = offsets_m[best] / array.speed_of_sound
    if abs(early_s) < 0.05:
        corrected = replace(array, delays_s=tuple(delays_s(array, np.arange(len(array))) + second * early_s))
        finding = out_of_step(array, np.flatnonzero(second), abs(early_s))
        yield Repair(corrected, finding, math.log(len(microphones)) + PROOF.number_nats, offered=False)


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
    if 1 < (slowness := _slowness(array, arrivals)) <= GEOMETRY.most_stretch[len(array) <= 4]:
        yield Repair(_scaled(array, slowness), None, 0.0)


def other_sizes(array: Array, arrivals: Arrivals) -> Iterator[Repair]:
    """Only the least size can be told of a line or a flat array, whose source may lie further from its plane."""
    slowness, solid = _slowness(array, arrivals), array.axes.kind == "solid"
    if not (slowness > GEOMETRY.most_stretch[len(array) <= 4] or (solid and _UNITS[0][1] / 2 < slowness < 1)):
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


def _in_unit(array: Array, mistake: str, factor: float) -> Repair:
    message = (
        f"the delays are far {'longer' if factor > 1 else 'shorter'} than the array's size suggests, "
        f"so its unit seems wrong: most likely, {mistake}"
    )
    return Repair(_scaled(array, factor), Finding.of("scale", range(len(array)), message), PROOF.number_nats / 2)


def _scaled(array: Array, factor: float) -> Array:
    return replace(array, positions=(array.positions * factor).round(12))


def out_of_step(array: Array, microphones: np.ndarray, offset_s: float) -> Finding:
    message = (
        f"the delays are longer than the array allows, by about {float(f'{1000 * offset_s:.2g}'):g} ms at "
        f"{named_microphones(array, microphones)}: the recorders are unsynchronised, "
        "or the array is larger than described"
    )
    return Finding.of("unsynchronised", microphones, message)


def outside_largest_group(values: np.ndarray, width: float) -> np.ndarray:
    """Tell which values lie further than `width` from the one that has the most within it."""
    apart = np.abs(values[:, None] - values) > width
    return apart[apart.sum(axis=1).argmin()]
