"""Noticing that a source is too near for plane-wave beams."""

from dataclasses import replace

import numpy as np

from beamscope.geometry.limits import aperture_m
from beamscope.geometry.steering import steered_power
from beamscope.plan.plan import Plan

_DISTANCES = (0.5, 0.65, 0.8, 1.0, 1.3, 1.7, 2.2, 3.0, 4.0, 6.0)  # in apertures
_WORTHWHILE = 1.4  # the gain in power from focusing
_BINS, _DIRECTIONS = 12, 32


def near_warnings(plan: Plan, covariances: np.ndarray, on_grid: np.ndarray) -> tuple[str, ...]:
    """Name the distance at which the loudest sound focuses, if that is clearly better than far away."""
    if plan.steering.focus_m or plan.resolution > 0.5:  # too few wavelengths across to feel a wavefront's curve
        return ()
    traces = np.einsum("bmm->b", covariances).real
    loudness = traces * plan.steering.frequencies_hz**2  # curvature shows at high frequencies
    bins = [part[loudness[part].argmax()] for part in np.array_split(np.arange(len(traces)), min(_BINS, len(traces)))]
    strongest = np.argsort(-on_grid)[: 2 * _DIRECTIONS : 2]
    weights = np.sqrt(loudness[bins]) / (traces[bins] + 1e-30)

    def focused(distance_m: float | None) -> float:
        steering = replace(plan.steering, frequencies_hz=plan.steering.frequencies_hz[bins], focus_m=distance_m)
        return float(
            (weights @ steered_power(steering.responses(plan.grid.vectors[strongest]), covariances[bins])).max()
        )

    distances_m = aperture_m(plan.array) * np.array(_DISTANCES)
    powers = [focused(distance_m) for distance_m in distances_m]
    if max(powers) <= _WORTHWHILE * focused(None):
        return ()
    best_m = float(distances_m[np.argmax(powers)])
    near = f"{round(best_m, 1 if best_m > 0.4 else 2):g}"
    return (
        f"this looks like a near source, about {near} m away, which blurs and shifts its direction; "
        f"set the focus (--focus {near})",
    )
