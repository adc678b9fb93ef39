"""How a photo lies over the map. The camera is a pinhole near the array's centre that looks the same way."""

import math
from dataclasses import dataclass, replace

import numpy as np

from beamscope.base.errors import InputError
from beamscope.geometry.axes import Axes
from beamscope.io.results.projection import Bounds, Perspective

FIELD_OF_VIEW_RANGE_DEG = (10.0, 150.0)
OPACITY = 0.7  # of the map's loudest part: its colour reads true, and what makes the sound still shows
LARGEST_OFFSET = 2.0  # in widths of the photo
_LEAST_SPREAD = 0.15  # between sightings, as a tangent: about 9°. Nearer ones cannot tell the lens
_FADING_SHARE = 0.25  # of the colour bar, over which the map fades away, so that its edge draws no false outline


def opacities(heights: np.ndarray, opacity: float) -> np.ndarray:
    """Return how much of the photo the map hides, at heights on the colour bar from 0 to 1."""
    return opacity * np.clip(heights / _FADING_SHARE, 0, 1)


@dataclass(frozen=True)
class Camera:
    """Places in its photo count in widths of the photo, from its centre."""

    field_of_view_deg: float = 70.0  # from the left edge to the right; usual for webcams and phones
    offset_right: float = 0.0  # where straight ahead lies; it takes up a slight turn, and the parallax at one distance
    offset_up: float = 0.0
    mirrored: bool = False  # the photo's left is the array's right

    def __post_init__(self) -> None:
        narrowest, widest = FIELD_OF_VIEW_RANGE_DEG
        if not narrowest <= self.field_of_view_deg <= widest:
            raise InputError(
                f"the field of view must be {narrowest:g}° to {widest:g}°, not {self.field_of_view_deg:g}°"
            )
        if not all(abs(offset) <= LARGEST_OFFSET for offset in (self.offset_right, self.offset_up)):
            raise InputError(f"the photo's offset must be within {LARGEST_OFFSET:g} times its width")

    def projection(self, axes: Axes, width: int, height: int) -> Perspective:
        """Lay directions over a photo of that many pixels."""
        half_height = height / width / 2
        bounds = Bounds(-0.5, 0.5, -half_height, half_height)
        return Perspective(axes, bounds, self._scale, (self.offset_right, self.offset_up))

    def aligned(self, tangents: np.ndarray, places: np.ndarray) -> "Camera":
        """Fit the camera to sounds heard toward `tangents` and seen at `places`, both shaped (sightings, 2).

        One sighting gives the offset. Sightings far enough apart also give the mirror and, by least squares, the scale.
        """
        camera, heard, seen = self, tangents - tangents.mean(axis=0), places - places.mean(axis=0)
        agreement, spread = (heard * seen).sum(axis=0), np.ptp(heard, axis=0)
        if spread[0] >= _LEAST_SPREAD:
            camera = replace(camera, mirrored=bool(agreement[0] < 0))
        if np.hypot(*spread) >= _LEAST_SPREAD:
            scale = agreement @ np.sign(camera._scale) / (heard**2).sum()
            field_deg = np.clip(2 * math.degrees(math.atan2(0.5, scale)), *FIELD_OF_VIEW_RANGE_DEG)
            camera = replace(camera, field_of_view_deg=float(field_deg))
        right, up = (places - tangents * camera._scale).mean(axis=0).clip(-LARGEST_OFFSET, LARGEST_OFFSET).tolist()
        return replace(camera, offset_right=right, offset_up=up)

    @property
    def _scale(self) -> tuple[float, float]:
        focal_length = 0.5 / math.tan(math.radians(self.field_of_view_deg) / 2)
        return -focal_length if self.mirrored else focal_length, focal_length
