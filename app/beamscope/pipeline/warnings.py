"""Warnings that follow from the array and the settings alone."""

import numpy as np

from beamscope.geometry.limits import geometry_warnings
from beamscope.plan.plan import Plan

_SMALL_RESOLUTION = 0.5  # under two wavelengths across


def plan_warnings(plan: Plan) -> list[str]:
    warnings = geometry_warnings(plan.array, plan.band_hz)
    if plan.settings.band and plan.settings.band[1] > plan.band_hz[1]:
        warnings.append(f"the band was cut at the Nyquist frequency, {plan.band_hz[1]:g} Hz: half the sample rate")
    if plan.lattice is None and plan.resolution > _SMALL_RESOLUTION and "approx" in plan.settings.transforms:
        warnings.append(
            "this array fits no lattice and is small for the band, so the approximate side's rounded weights "
            "can be several degrees off; the exact side is not affected"
        )
    beam_deg = np.degrees(plan.resolution)
    if plan.settings.step_deg and plan.grid.step_deg > max(1.5 * beam_deg, 2):
        warnings.append(
            f"a step of {plan.grid.step_deg:.3g}° can miss a source, since a beam is only about {beam_deg:.2g}° wide"
        )
    return warnings
