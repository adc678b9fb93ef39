"""Everything that a user can choose about the analysis."""

from dataclasses import dataclass
from numbers import Integral, Real

from beamscope.base.errors import InputError

ESTIMATORS = ("das", "phat", "mvdr", "music", "votes")
TAPERS = ("none", "hann", "hamming")
TRANSFORMS = ("approx", "exact")
MAX_SOURCES = 16
FOCUS_RANGE_M = (0.01, 1e6)

# Each number's name in messages, its type and its range.
_LIMITS = {
    "source_count": ("the number of sources", Integral, 1, MAX_SOURCES),
    "focus_m": ("the focus distance in metres", Real, *FOCUS_RANGE_M),
    "averaging_s": ("the averaging time in seconds", Real, 0, 3600),
    "frame_size": ("the frame size", Integral, 16, 65536),
    "hop": ("the hop", Integral, 1, 65536),
    "frames_per_update": ("the number of frames per update", Integral, 1, 4096),
    "step_deg": ("the step in degrees", Real, 0.01, 180),
    "beam_frequency_hz": ("the beams' frequency in Hz", Real, 0, 1e7),
    "peak_hold_s": ("the peak hold time in seconds", Real, 0, 3600),
}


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

    def __post_init__(self) -> None:
        for field, (name, kind, lowest, highest) in _LIMITS.items():
            value = getattr(self, field)
            if value is None and getattr(Settings, field) is None:
                continue
            if not (isinstance(value, kind) and lowest <= value <= highest):  # type: ignore[operator]
                number = "a whole number" if kind is Integral else "a number"
                raise InputError(f"{name} must be {number} from {lowest:g} to {highest:g}, not {value!r}")
        _check_choice("estimator", self.estimator, ESTIMATORS)
        _check_choice("taper", self.taper, TAPERS)
        for transform in self.transforms or [None]:
            _check_choice("transform", transform, TRANSFORMS)
        if self.band is not None and not (_is_pair(self.band) and 0 <= self.band[0] < self.band[1] < float("inf")):
            raise InputError(f"the band needs a low and then a higher frequency in Hz, not {self.band}")
        for sector in self.ignored_sectors_deg:
            if not _is_pair(sector) or not all(abs(edge) <= 720 for edge in sector):
                raise InputError(f"a sector to ignore needs two angles in degrees, not {sector}")


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2 and all(isinstance(part, Real) for part in value)


def _check_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"there is no {what} {value!r}; choose from {', '.join(choices)}")
