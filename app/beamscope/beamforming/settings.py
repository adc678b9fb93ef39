"""Everything that a user can choose about the analysis."""

from dataclasses import dataclass

ESTIMATORS = ("das", "phat", "mvdr", "music", "votes")
TAPERS = ("none", "hann", "hamming")
TRANSFORMS = ("approx", "exact")


@dataclass(frozen=True)
class Settings:
    """Analysis options. None leaves the choice to the array, the sample rate or the data."""

    band: tuple[float, float] | None = None  # Hz
    estimator: str = "das"
    source_count: int | None = None
    focus_m: float | None = None
    raw: bool = False
    averaging_s: float = 0.25  # time constant; 0 keeps nothing from one update to the next
    taper: str = "none"
    frame_size: int | None = None
    hop: int | None = None
    frames_per_update: int | None = None
    step_deg: float | None = None
    transforms: tuple[str, ...] = TRANSFORMS
    beam_frequency_hz: float | None = None  # where the transform's own beams are read
    left_out: tuple[int, ...] = ()  # microphones, counted from 1 in the array's order
    ignored_sectors_deg: tuple[tuple[float, float], ...] = ()  # (from, to) in angle or azimuth; may wrap past 360
    peak_hold_s: float = 0.0  # how long the loudest update stays in view
