"""How a result's map is shown on paper."""

from dataclasses import dataclass, field

import numpy as np

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.geometry.plane import Plane
from beamscope.io.results.camera import OPACITY, Camera
from beamscope.io.results.projection import Bounds, FrontView, Projection, projection_of, views_of
from beamscope.pipeline.results import Result


@dataclass(frozen=True, eq=False)
class Look:
    """The defaults suit the array."""

    view: str = ""  # one of `projection.views_of`
    photo: np.ndarray | None = None  # (rows, columns, 3) bytes; the map is then seen through `camera`
    camera: Camera = field(default_factory=Camera)
    opacity: float = OPACITY
    scale_db: tuple[float, float] | None = None  # the colours' ends, re full scale
    bounds: Bounds | None = None  # the part of the view to show
    map: str = ""  # one of `maps.MAPS`
    side: str = ""  # or else both in a plot, and the exact one in a report

    def check(self, array: Array) -> None:
        if self.photo is not None and array.axes.kind != "flat":
            raise InputError("a map can lie over a photo only for a flat array, which faces one way as a camera does")
        if self.view and self.view not in (views := views_of(array.axes)):
            raise InputError(f"this array has no {self.view} view; choose from {', '.join(views)}")

    def projection(self, result: Result) -> Projection:
        if self.photo is not None:
            return self.camera.projection(result.grid.axes, *self.photo.shape[1::-1])
        if not self.view and result.grid.axes.kind == "flat" and any(side.regions for side in result.sides.values()):
            return projection_of(result.grid, "front")  # in which they are given
        return projection_of(result.grid, self.view or (result.array.best_view if result.array else "map"))

    def is_in_degrees_from_behind(self, result: Result) -> bool:
        if result.grid.axes.kind != "flat" or isinstance(result.grid, Plane):
            return False
        return self.photo is not None or isinstance(self.projection(result), FrontView)
