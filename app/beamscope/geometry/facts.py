"""What an array can do, for `beamscope arrays` and the array editor."""

import math
from dataclasses import dataclass

import numpy as np

from beamscope.base.tables import aligned
from beamscope.base.units import hertz_text
from beamscope.geometry.array import Array
from beamscope.geometry.axes import side_name
from beamscope.geometry.lattice import MAX_SLOTS, Lattice, find_lattice
from beamscope.geometry.limits import (
    alias_frequency_hz,
    aperture_m,
    default_band_hz,
    geometry_warnings,
    length_text,
    typical_spacing_m,
)
from beamscope.geometry.pattern import beam_width_deg, cuts_of

_WIDTH_FREQUENCIES_HZ = (500, 1000, 2000, 4000, 8000)


@dataclass(frozen=True)
class Facts:
    """An array's properties in words, by heading, with the band that they hold for."""

    rows: dict[str, str]
    warnings: list[str]
    band_hz: tuple[float, float]


def facts_of(array: Array, sample_rate: float) -> Facts:
    """Work out the facts for the array's default band, or for its carrier."""
    alias_hz = alias_frequency_hz(array)
    if array.takes_iq:
        band_hz = (usual_carrier_hz(array),) * 2
        aliasing = f"above {hertz_text(float(f'{alias_hz:.4g}'))}"
        assumed = "" if array.carrier_hz else ", if neighbours are half a wavelength apart"
        band = {"Carrier": hertz_text(band_hz[0]) + assumed}
    else:
        band_hz = default_band_hz(array, sample_rate)
        aliasing = f"above {alias_hz:.0f} Hz" + ", beyond this sample rate" * (sample_rate / 2 < alias_hz)
        band = {"Default band": f"{band_hz[0]:.0f} to {band_hz[1]:.0f} Hz, at a sample rate of {sample_rate:g} Hz"}
    rows = {
        "Shape": f"{len(array)} microphones {_shape(array)}, {length_text(aperture_m(array))} across",
        "Directions": _directions(array),
        "Aliasing": aliasing if math.isfinite(alias_hz) else "none found",
        **band,
        "Path": _path(find_lattice(array, band_hz[1])),
    }
    return Facts({key: array.worded(text) for key, text in rows.items()}, geometry_warnings(array, band_hz), band_hz)


def usual_carrier_hz(array: Array) -> float:
    """Return the array's own, or else the one that its spacing suits."""
    return array.carrier_hz or float(f"{array.speed_of_sound / typical_spacing_m(array.positions) / 2:.3g}")


def describe(array: Array, sample_rate: float) -> str:
    """Return the facts, the beam widths and the microphones as text for a terminal."""
    facts = facts_of(array, sample_rate)
    rows = {"Name": array.name, **facts.rows}
    if array.wave == "sound":
        rows["Speed of sound"] = f"{array.speed_of_sound:.1f} m/s"
    if array.full_scale_db_spl is not None:
        rows["Full scale"] = f"{array.full_scale_db_spl:g} dB SPL"
    device = [f"{array.device_channels} channels" if array.device_channels else "", array.pcm or ""]
    rows["Device"] = ", ".join(filter(None, [*device, f"{array.sample_rate:g} Hz" if array.sample_rate else ""]))
    lines = [f"{heading + ':':<16}{text}" for heading, text in rows.items() if text]
    lines += [f"{'Warning:':<16}{warning}" for warning in facts.warnings]
    return "\n\n".join(["\n".join(lines), _beam_widths(array, sample_rate), _microphones(array)])


def width_text(width_deg: float | None) -> str:
    return "too wide" if width_deg is None else f"{width_deg:.{1 if width_deg >= 1 else 3}f}°"


def _shape(array: Array) -> str:
    return {"line": "on a line", "flat": "in a plane", "solid": "in three dimensions"}[array.axes.kind]


def _directions(array: Array) -> str:
    if array.axes.kind == "line":
        return f"−90° to 90° from broadside, positive from microphone 1 toward microphone {len(array)}"
    if array.axes.kind == "solid":
        return "azimuth from +x toward +y, and elevation toward +z"
    return f"azimuth from +x toward +y, and elevation, on the {side_name(array.axes.front)} side"


def _path(lattice: Lattice | None) -> str:
    if lattice is None:
        return "rounded: no lattice fits this band, so the steering weights are rounded and no fast transform runs"
    steps = " and ".join(dict.fromkeys(length_text(float(step)) for step in np.linalg.norm(lattice.basis_m, axis=1)))
    text = f"fast, on {' × '.join(map(str, lattice.shape))} slots {steps} apart"
    if max(lattice.shape) > MAX_SLOTS:
        text += ", as sub-arrays"
    return text + (f" (microphones up to {lattice.error_m * 1000:.1f} mm off)" if lattice.error_m >= 5e-5 else "")


def _beam_widths(array: Array, sample_rate: float) -> str:
    frequencies_hz = [float(hz) for hz in _WIDTH_FREQUENCIES_HZ if hz <= sample_rate / 2] or [sample_rate / 2]
    if array.takes_iq:
        frequencies_hz = [usual_carrier_hz(array)]
    rows = [["Beam width at half power", *map(hertz_text, frequencies_hz)]]
    for cut in cuts_of(array):
        rows.append([f"  {cut.name}", *(width_text(beam_width_deg(array, cut, hz)) for hz in frequencies_hz)])
    return aligned(rows, indent=0, gap=2, least=8)


def _microphones(array: Array) -> str:
    numbers = range(1, len(array) + 1)
    columns = {array.worded("Microphone"): [*map(str, numbers)], "Channel": [*map(str, array.channels or numbers)]}
    for axis, values in zip("xyz", array.positions.T, strict=True):
        columns[f"{axis} (mm)"] = [f"{round(1000 * value, 2) + 0.0:.2f}" for value in values]
    if array.gains_db:
        columns["Gain (dB)"] = [f"{gain:.2f}" for gain in array.gains_db]
    if array.invert:
        columns["Inverted"] = ["yes" if number in array.invert else "no" for number in numbers]
    if array.delays_s:
        columns["Delay (µs)"] = [f"{delay * 1e6:.1f}" for delay in array.delays_s]
    if array.phases_deg:
        columns["Phase (°)"] = [f"{phase:.1f}" for phase in array.phases_deg]
    return aligned([list(columns), *zip(*columns.values(), strict=True)], left=0, indent=0, gap=2, least=10)
