"""Descriptions of the array that might explain its sound better, each with the finding that it would mean."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from beamscope.check.fit import Arrivals, Fit
from beamscope.check.orders import likely_orders
from beamscope.check.verdict import Finding
from beamscope.frontend.calibration import delays_s
from beamscope.frontend.health import named_microphones
from beamscope.geometry.array import Array

NUMBER_PRICE = 4.0  # nats, for a free number such as a factor or an offset: about fifty values can be told apart


@dataclass(frozen=True, eq=False)
class Repair:
    """Another description of the array. The price, in nats, is how much better it must fit to be believed."""

    array: Array
    finding: Finding | None  # None if the difference is no fault
    price: float
    offered: bool = True  # False if it shows what is wrong, but would not hold for the next recording
    housed: bool = False  # the microphones sit on a rigid sphere or cylinder


def moved_channels(array: Array, evidence: Arrivals) -> Iterator[Repair]:
    """Some boards start their cycle of channels anywhere, so that microphones land on the unused ones."""
    count, heard = evidence.channel_count, evidence.waves[0].heard
    if not len(array) < count == len(evidence.columns):
        return
    columns = array.columns(count)
    hearing = [heard[(columns[evidence.microphones] + shift) % count].sum() for shift in range(count)]
    for shift in range(1, count):
        moved, better = (columns + shift) % count, hearing[0] < hearing[shift] == max(hearing)
        if set(moved) != set(columns) and (better or hearing[shift] == len(evidence.microphones)):
            by = shift if shift <= count / 2 else shift - count
            message = (
                f"the channels have moved by {by} in the input, which changes their order: the microphones are on "
                f"channels {', '.join(map(str, moved + 1))}"
            )
            finding = Finding.of("order", range(len(array)), message)
            yield Repair(replace(array, channels=tuple(moved + 1)), finding, math.log(count) + abs(by) / count)


def other_orders(array: Array, evidence: Arrivals, fit: Fit) -> Iterator[Repair]:
    microphones, rows = evidence.microphones, evidence.rows(array)
    whole = [wave for wave in evidence.waves if wave.heard[rows].all()]
    leads_m = np.array([evidence.leads_m(array, wave) for wave in whole])
    for order, price in likely_orders(array.centred_m[microphones], leads_m, fit):
        taken = np.arange(len(array))
        taken[microphones] = microphones[order]
        moved = np.flatnonzero(taken != np.arange(len(array)))
        repaired = replace(  # a channel's corrections go with it
            array,
            channels=tuple(array.columns(evidence.channel_count)[taken] + 1),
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


def two_recorders(array: Array, evidence: Arrivals) -> Iterator[Repair]:
    """The channels from some point on may all be late by the same time."""
    microphones = evidence.microphones
    if len(microphones) < len(array.axes.span) + 4:  # else almost any leads would fit
        return
    columns = array.columns(evidence.channel_count)
    _, rest_m, basis = evidence.plane(array, evidence.waves[0])
    steps = (columns[microphones, None] >= np.sort(columns[microphones])[2:-1]).astype(float)
    steps -= basis @ np.linalg.lstsq(basis, steps)[0]
    offsets_m = rest_m @ steps / ((steps**2).sum(axis=0) + 1e-9)
    best = (offsets_m * (rest_m @ steps)).argmax()
    second, early_s = columns >= np.sort(columns[microphones])[2 + best], offsets_m[best] / array.speed_of_sound
    if abs(early_s) < 0.05:
        corrected = replace(array, delays_s=tuple(delays_s(array, np.arange(len(array))) + second * early_s))
        finding = out_of_step(array, np.flatnonzero(second), abs(early_s))
        yield Repair(corrected, finding, math.log(len(microphones)) + NUMBER_PRICE, offered=False)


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
