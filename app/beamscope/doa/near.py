"""Noticing that a source is too near for plane-wave beams."""

from dataclasses import replace

import numpy as np

from beamkernels.beamforming.quadratic import quadratic_forms
from beamkernels.beamforming.triangles import from_matrices, to_matrices, traces
from beamscope.geometry.limits import aperture_m
from beamscope.geometry.steering import Steering
from beamscope.plan.plan import Plan

_DISTANCES = (0.5, 0.65, 0.8, 1.0, 1.3, 1.7, 2.2, 3.0, 4.0, 6.0)  # in apertures
_WORTHWHILE = 1.4  # the gain in power from focusing
_BINS = 12  # one from each part of the band; more only cost time
_DIRECTIONS = 32  # every other one of the strongest, since a near source's peak is blurred and shifted
_WIDEST_BEAM = 0.5  # radians; an array with a wider one is too few wavelengths across to feel a wavefront's curve


def near_warnings(plan: Plan, steering: Steering, csms: np.ndarray, on_grid: np.ndarray) -> tuple[str, ...]:
    """Name the distance at which the loudest sound focuses, if that is clearly better than far away."""
    if steering.focus_m or plan.resolution > _WIDEST_BEAM:
        return ()
    powers = traces(csms)[: len(plan.bins)]
    loudness = powers * steering.frequencies_hz**2  # curvature shows at high frequencies
    bins = [part[loudness[part].argmax()] for part in np.array_split(np.arange(len(powers)), min(_BINS, len(powers)))]
    vectors = plan.grid.vectors[np.argsort(-on_grid)[: 2 * _DIRECTIONS : 2]]
    matrices = to_matrices(csms, np.array(bins)) / (powers[bins, None, None] + 1e-30)
    packed, weights = from_matrices(matrices), np.sqrt(loudness[bins])

    def focused(distance_m: float | None) -> float:
        focus = replace(steering, frequencies_hz=steering.frequencies_hz[bins], focus_m=distance_m)
        return float((quadratic_forms(focus.weights(vectors), packed)[:, : len(bins)] @ weights).max())

    needed = _WORTHWHILE * focused(None)
    # No beam holds more than the largest eigenvalue, which is at most √‖R²‖. Far sources mostly end the search here.
    if weights @ np.sqrt(np.linalg.norm(matrices @ matrices, axis=(1, 2))) <= needed:
        return ()
    distances_m = aperture_m(plan.array) * np.array(_DISTANCES)
    by_distance = [focused(distance_m) for distance_m in distances_m]
    if max(by_distance) <= needed:
        return ()
    best_m = float(distances_m[np.argmax(by_distance)])
    near = f"{round(best_m, 1 if best_m > 0.4 else 2):g}"
    return (
        f"this looks like a near source, about {near} m away, which blurs and shifts its direction; "
        f"set the focus (--focus {near})",
    )
