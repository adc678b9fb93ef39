"""What a report says before its results: who made it, of what, and how."""

import datetime
from dataclasses import dataclass, field

import numpy as np

from beamscope.base.units import hertz_text
from beamscope.geometry.plane import Plane
from beamscope.io.results import pages
from beamscope.io.results.listing import Tracks, array_text
from beamscope.pipeline.results import Result
from beamscope.plan.settings import Settings


@dataclass(frozen=True)
class Cover:
    """In the user's own words."""

    title: str = ""
    author: str = ""
    date: str = ""  # or else today's
    notes: str = ""


@dataclass(frozen=True)
class Origin:
    """What a result does not know of itself."""

    name: str  # of the recording or the device
    stretch_s: tuple[float, float] | None = None  # that was averaged; None for the moment of the result
    simulated: bool = False
    calibration: str = ""  # where the full scale came from
    background: str = ""  # the name of what was subtracted
    settings: Settings = field(default_factory=Settings)
    tracks: Tracks | None = None

    def input_text(self, result: Result) -> str:
        start_s, end_s = self.stretch_s or (None, result.time_s)
        return f"{self.name}, " + (
            f"the moment at {end_s:.2f} s" if start_s is None else f"{start_s:.2f} to {end_s:.2f} s"
        )


def opening(cover: Cover, simulated: bool) -> list[pages.Block]:
    byline = "  ·  ".join(filter(None, [cover.date or datetime.date.today().isoformat(), cover.author]))
    return [*pages.title(cover.title, byline, "Simulated data" * simulated), *pages.facts([("", cover.notes)], 0)]


def conditions(result: Result, origin: Origin, side: str) -> dict[str, str]:
    """Return the facts of the measurement by their names. One that does not apply is empty."""
    array, grid, full_scale_db = result.array, result.grid, result.full_scale_db_spl
    calibration = f"full scale is {full_scale_db or 0:g} dB SPL{origin.calibration and ', from '}{origin.calibration}"
    how = "compensated" if result.compensated else "raw"
    transform = "the exact DFT" if side == "exact" else f"the approximate transform ({result.path} path, {how})"
    return {
        "Array": array_text(array) if array else "",
        "Band": hertz_text(*np.round(result.band_hz, 1)),
        "Plane": f"{grid.distance_m:g} m in front of the array, seen from behind it" if isinstance(grid, Plane) else "",
        "Calibration": "none: levels are in dB re full scale" if full_scale_db is None else calibration,
        "Background": origin.background and f"{origin.background} was subtracted",
        "Left out": _left_out(origin.settings),
        "Focus": f"{origin.settings.focus_m:g} m" if origin.settings.focus_m else "",
        "Method": f"Beamscope's {result.estimator} estimator, on {transform}",
    }


def warnings_part(warnings: tuple[str, ...]) -> list[pages.Block]:
    return [pages.heading("Warnings"), *pages.facts([("•", each) for each in warnings], 0.02)] if warnings else []


def _left_out(settings: Settings) -> str:
    """A reader must know of whatever could hide a source."""
    parts = [f"sound from {start_deg:g}° to {end_deg:g}°" for start_deg, end_deg in settings.ignored_sectors_deg]
    parts += [f"any source after the first {settings.source_count}"] if settings.source_count else []
    return "; ".join(parts + [f"microphone {number}" for number in settings.left_out])
