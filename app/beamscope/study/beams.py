"""The patterns of 32 beams, approximate and exact, and the figures that an engineer judges them by."""

from dataclasses import dataclass

import numpy as np

from beamkernels import design
from beamscope.base.errors import InputError
from beamscope.base.units import decibels
from beamscope.geometry.limits import aperture_m
from beamscope.study.layouts import Layout

_MOST_WAVELENGTHS = 100  # beyond, a cut's angles are too coarse to measure a side lobe


@dataclass(frozen=True, eq=False)
class Beams:
    """One transform's beams. A figure is NaN where the beam looks nowhere, or has no side lobe in view."""

    power: np.ndarray  # (beams, angles), for weights of equal energy: one at an exact beam's peak
    side_lobe_db: np.ndarray  # re the beam's own peak
    pointing_error_deg: np.ndarray
    gain_loss_db: np.ndarray  # against uncorrelated noise, where the beam is meant to look


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both transforms' beams on one layout, at one frequency."""

    layout: Layout
    frequency_hz: float
    looks_deg: np.ndarray
    approx: Beams
    exact: Beams

    @property
    def sides(self) -> dict[str, Beams]:
        return {"approx": self.approx, "exact": self.exact}

    def figures(self) -> dict[str, np.ndarray]:
        """Return the table with a row for each beam. The exact beams have no pointing error and no loss."""
        return {
            "beam": np.arange(len(self.looks_deg)),
            "looks_deg": self.looks_deg,
            "approx_side_lobe_db": self.approx.side_lobe_db,
            "exact_side_lobe_db": self.exact.side_lobe_db,
            "pointing_error_deg": self.approx.pointing_error_deg,
            "gain_loss_db": self.approx.gain_loss_db,
        }


def compare(layout: Layout, frequency_hz: float, expansion: float = 1.0, taper: np.ndarray | float = 1.0) -> Comparison:
    """Compare exact weights with the same, expanded and rounded. An expansion of 1 gives the paper's matrix."""
    looks, exact = layout.looks_deg(frequency_hz), layout.weights(frequency_hz)
    angles = layout.cut.angles_deg
    wavelengths = aperture_m(layout.array) * frequency_hz / layout.array.speed_of_sound
    if wavelengths > _MOST_WAVELENGTHS:
        raise InputError(
            f"the array is {wavelengths:.0f} wavelengths across at {frequency_hz:g} Hz, and beams can be studied up to "
            f"{_MOST_WAVELENGTHS}; lower the frequency, or check the unit of its positions"
        )
    responses = layout.cut.responses(layout.array, frequency_hz, angles)
    # On a lattice a beam is meant for a wave that meets the slots, which measured positions only come near.
    intended = exact.conj()
    sides = []
    for weights in (design.round_weights(expansion * exact), exact):
        scaled = design.normalised(weights * taper) / np.sqrt(len(layout.array))
        power = np.abs(scaled @ responses.T) ** 2
        lobes = np.array([_lobes(row, look, layout, frequency_hz) for row, look in zip(power, looks, strict=True)])
        loss = np.where(np.isnan(looks), np.nan, -decibels(np.abs(np.sum(scaled * intended, axis=1)) ** 2))
        sides.append(Beams(power, lobes[:, 0], lobes[:, 1], loss))
    return Comparison(layout, frequency_hz, looks, *sides)


def worst(figures: np.ndarray) -> float:
    """Return the highest figure, or NaN if there is none."""
    return float(np.fmax.reduce(figures))


def format_figure(value: float, digits: int = 2) -> str:
    """Format a figure for reading: a dash for none, and no negative zero."""
    return "-" if np.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}"


def _lobes(power: np.ndarray, look_deg: float, layout: Layout, frequency_hz: float) -> tuple[float, float]:
    """Return a pattern's highest side lobe in dB, and how far its main lobe's peak is from `look_deg`."""
    if np.isnan(look_deg) or not power.any():
        return np.nan, np.nan
    angles = layout.cut.angles_deg
    step_deg = angles[1] - angles[0]
    peak = int(np.abs(angles - look_deg).argmin())
    if layout.cut.whole:  # put the seam behind the beam
        shift = len(angles) // 2 - peak
        power, angles, peak = np.roll(power, shift), angles - shift * step_deg, peak + shift
    peak = max((_walk(power, peak, way, +1) for way in (-1, 1)), key=lambda index: power[index])
    left, right = (_walk(power, peak, way, -1) for way in (-1, 1))

    is_top = (np.diff(power, prepend=-1) >= 0) & (np.diff(power, append=-1) <= 0)
    outside = is_top & ((angles < angles[left]) | (angles > angles[right]))
    if layout.slots is not None:  # a grating lobe is the main lobe again, and no fault of the transform
        sines, period = np.sin(np.radians(angles)), abs(layout.period(frequency_hz))
        offsets = (sines - sines[peak] + period / 2) % period - period / 2
        before, after = sines[peak] - sines[left], sines[right] - sines[peak]
        before, after = max(before, after * (left == 0)), max(after, before * (right == len(angles) - 1))
        slack = 2 * np.radians(step_deg)  # the nulls are known only to a step
        outside &= (offsets < -before - slack) | (offsets > after + slack)
    side_lobe_db = float(decibels(power[outside].max() / power[peak])) if outside.any() else np.nan

    peak_deg = angles[peak]
    if 0 < peak < len(angles) - 1 and (curvature := power[peak - 1] - 2 * power[peak] + power[peak + 1]) < -1e-13:
        peak_deg += step_deg * (power[peak - 1] - power[peak + 1]) / (2 * curvature)
    return side_lobe_db, float(peak_deg - look_deg)


def _walk(power: np.ndarray, start: int, way: int, slope: int) -> int:
    """Go uphill (`slope` +1) or downhill (−1) from `start` as far as possible. A level stretch counts as downhill."""
    rising = np.diff(power[start::way]) > 1e-14
    stops = np.flatnonzero(rising != (slope > 0))
    return start + way * int(stops[0] if len(stops) else len(rising))
