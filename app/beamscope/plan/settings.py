"""Everything that a user can choose about the analysis.

Each setting is declared once, here. Its check, its flag, its Python keyword and its control follow from that.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Literal

from beamscope.base.errors import InputError
from beamscope.base.units import CARRIER_RANGE_HZ
from beamscope.plan.estimators import ESTIMATORS

TAPERS = ("none", "hann", "hamming")
TRANSFORMS = ("approx", "exact")
MAX_SOURCES = 16
FOCUS_RANGE_M = (0.01, 1e6)


@dataclass(frozen=True)
class Declaration:
    """How a setting is named, checked and offered."""

    name: str  # in messages, and beside its control
    kind: Literal["number", "whole", "switch", "choice", "choices", "wholes", "pair", "pairs"]
    limits: tuple[float, float] = (-math.inf, math.inf)
    choices: Collection[str] = ()  # names, or a dict of their labels or registry entries
    unit: str = ""
    flag: str = ""  # without one, a setting is for Python alone
    metavar: str | tuple[str, str] | None = None
    help: str = ""
    label: str = ""  # beside its control, where the name would read badly
    unset: str = "Automatic"  # what None is called there
    portable: bool = False  # it suits any array and recording, so the window carries it over. A band would hide sources
    cosmetic: bool = False  # it changes the picture or its units, and not which sources are found

    def checked(self, value: Any) -> Any:
        """Return the value with tuples for its sequences, or name what is wrong with it."""
        if self.kind == "switch":
            return bool(value)
        if self.kind == "choice":
            return self._choice(value)
        if self.kind in ("number", "whole"):
            return self._number(value)
        if self.kind == "pair":
            return self._pair(value)
        values = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
        if self.kind == "choices":
            return tuple(map(self._choice, values or [None]))
        return tuple(map(self._pair if self.kind == "pairs" else self._number, values))

    def _choice(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self.choices:
            raise InputError(f"there is no {self.name} {value!r}; choose from {', '.join(self.choices)}")
        return value

    def _number(self, value: Any) -> float:
        whole, (lowest, highest) = self.kind.startswith("whole"), self.limits
        if not (isinstance(value, Integral if whole else Real) and lowest <= float(value) <= highest):
            wanted = f"{'a whole number' if whole else 'a number'} from {lowest:g} to {highest:g} {self.unit}"
            raise InputError(f"the {self.name} must be {wanted.strip()}, not {value!r}")
        return int(float(value)) if whole else float(value)

    def _pair(self, value: Any) -> tuple[float, ...]:
        if not isinstance(value, Iterable) or len(pair := tuple(value)) != 2:
            raise InputError(f"the {self.name} needs two numbers in {self.unit}, not {value!r}")
        return tuple(map(self._number, pair))


def _setting(default: Any, name: str, kind: Any, **details: Any) -> Any:
    return field(default=default, metadata={"declaration": Declaration(name, kind, **details)})


@dataclass(frozen=True)
class Settings:
    """Analysis options. None leaves the choice to the array, the sample rate or the data."""

    # fmt: off
    band: tuple[float, float] | None = _setting(
        None, "band", "pair", limits=(0, 1e12), unit="Hz",
        flag="--band", metavar=("LOW", "HIGH"), help="in Hz (default: suits the array)")
    estimator: str = _setting(
        "auto", "estimator", "choice", choices=ESTIMATORS, portable=True,
        flag="--estimator", help="how sources are found")
    source_count: int | None = _setting(
        None, "number of sources", "whole", limits=(1, MAX_SOURCES), label="Sources",
        flag="--sources", metavar="N", help="the number of sources (default: decide from the data)")
    focus_m: float | None = _setting(
        None, "focus distance", "number", limits=FOCUS_RANGE_M, unit="m", label="Focus",
        flag="--focus", metavar="METRES", help="the distance of near sources (default: far away)")
    plane_m: float | None = _setting(
        None, "plane's distance", "number", limits=(0.01, 1000), unit="m", label="Plane", unset="None",
        flag="--plane", metavar="METRES", help="map the plane this far in front of a flat array, in metres")
    full_scale_db_spl: float | None = _setting(
        None, "full scale", "number", limits=(0, 300), unit="dB SPL", unset="Unknown", cosmetic=True,
        flag="--full-scale", metavar="DB", help="the dB SPL of a signal whose RMS is 1; 93.98 for pascals")
    weighting: str = _setting(
        "none", "weighting", "choice", choices={"none": "None", "a": "A: dB(A)"},
        flag="--weighting", help="weigh the frequencies of delay-and-sum patterns, for a map in dB(A)")
    deconvolve: bool = _setting(
        False, "deconvolution", "switch", label="Deconvolve", cosmetic=True,
        flag="--deconvolve", help="draw the map as the point sources that explain it, without lobes")
    raw: bool = _setting(
        False, "raw", "switch", portable=True, flag="--raw", help="do not compensate for the approximation")
    beamspace: bool = _setting(
        False, "reduced beamspace", "switch",
        flag="--beamspace", help="on a long line, run mvdr and music on only the approximate beams that look somewhere")
    averaging_s: float = _setting(
        0.25, "averaging time", "number", limits=(0, 3600), unit="s", label="Averaging", portable=True,
        flag="--averaging", metavar="S", help="the time constant of updates; 0 keeps nothing from one to the next")
    taper: str = _setting(
        "none", "taper", "choice", choices=TAPERS, portable=True,
        flag="--taper", help="lower side lobes for a wider beam, in delay-and-sum patterns")
    step_deg: float | None = _setting(
        None, "step", "number", limits=(0.01, 180), unit="°",
        flag="--step", metavar="DEG", help="the spacing of the spectrum's directions")
    left_out: tuple[int, ...] = _setting(
        (), "microphone to leave out", "wholes",
        flag="--leave-out", metavar="MIC", help="microphones to leave out, counted from 1")
    ignored_sectors_deg: tuple[tuple[float, float], ...] = _setting(
        (), "sector to ignore", "pairs", limits=(-720, 720), unit="°", label="Ignore",
        flag="--ignore", metavar=("FROM", "TO"), help="a sector of angle or azimuth to ignore; repeatable")
    peak_hold_s: float = _setting(
        0.0, "peak hold time", "number", limits=(0, 3600), unit="s", label="Peak hold", portable=True,
        flag="--peak-hold", metavar="S", help="keep the loudest update in view this long, for claps")
    frame_size: int | None = _setting(
        None, "frame size", "whole", limits=(16, 65536),
        flag="--frame-size", metavar="N", help="samples in a frame; more give finer frequencies (default: about 26 ms)")
    hop: int | None = _setting(None, "hop", "whole", limits=(1, 65536))
    frames_per_update: int | None = _setting(None, "number of frames per update", "whole", limits=(1, 4096))
    transforms: Sequence[str] = _setting(TRANSFORMS, "transform", "choices", choices=TRANSFORMS)
    beam_frequency_hz: float | None = _setting(
        None, "beams' frequency", "number", limits=(0, 1e12), unit="Hz", cosmetic=True)
    carrier_hz: float | None = _setting(
        None, "carrier", "number", limits=CARRIER_RANGE_HZ, unit="Hz",
        flag="--carrier", metavar="HZ", help="the frequency that 0 Hz of I/Q samples stands for (default: the file's)")
    swap_iq: bool = _setting(
        False, "swap of I and Q", "switch", flag="--swap-iq", help="for receivers whose spectrum is mirrored")
    # fmt: on

    def __post_init__(self) -> None:
        for name, declaration in DECLARATIONS.items():
            value = getattr(self, name)
            if value is not None or getattr(Settings, name) is not None:
                object.__setattr__(self, name, declaration.checked(value))
        if self.focus_m and self.plane_m:
            raise InputError("give a focus or a plane, not both: a plane sets each direction's focus")
        if self.band and self.band[0] >= self.band[1]:
            raise InputError(f"the band needs a low and then a higher frequency in Hz, not {self.band}")

    @property
    def sides(self) -> list[str]:
        """The sides that are computed. Tracks follow the first: the approximate one, if that is among them."""
        return [side for side in TRANSFORMS if side in self.transforms]

    def tracked_side_only(self) -> "Settings":
        return replace(self, transforms=tuple(self.sides[:1]))


DECLARATIONS: dict[str, Declaration] = {setting.name: setting.metadata["declaration"] for setting in fields(Settings)}
