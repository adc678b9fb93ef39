"""Options that several commands share."""

import argparse
import math
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from beamscope.base.errors import InputError
from beamscope.base.messages import say
from beamscope.frontend.calibrator import CALIBRATOR_DB_SPL, Calibration, calibrate
from beamscope.geometry.array import Array
from beamscope.plan.settings import DECLARATIONS, Settings

_PARSING: dict[str, Any] = {
    "number": {"type": float},
    "whole": {"type": int},
    "choice": {},
    "wholes": {"type": int, "nargs": "+"},
    "pair": {"type": float, "nargs": 2},
    "pairs": {"type": float, "nargs": 2, "action": "append"},
}


def not_negative(text: str) -> float:
    """Parse a finite number from zero up."""
    if not 0 <= (value := _number(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"needs a number from zero up, not {text!r}")
    return value


def positive(text: str) -> float:
    """Parse a finite number above zero."""
    if not 0 < (value := _number(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"needs a number above zero, not {text!r}")
    return value


def whole(text: str) -> int:
    """Parse a whole number, also as 2.4e6."""
    if not (value := _number(text)).is_integer():
        raise argparse.ArgumentTypeError(f"needs a whole number, not {text!r}")
    return int(value)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def add_array(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--array", metavar="A", help="a preset's name (see `beamscope arrays`) or a geometry file")


def given_array(args: argparse.Namespace) -> Array | None:
    """Return --array, or else the setup's, with the gains of a calibrator that visited several microphones."""
    calibration = _calibration(args)
    return (calibration and calibration.array) or _uncalibrated_array(args)


def _uncalibrated_array(args: argparse.Namespace) -> Array | None:
    if name := getattr(args, "array", None):
        return Array.load(name)
    return setup.array if (setup := getattr(args, "setup", None)) else None


def add_seconds(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=positive, metavar="S", help="stop after S seconds")


def add_start(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--start", type=not_negative, default=0.0, metavar="S", help="begin S seconds in")


def add_background(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--background", metavar="FILE", help="subtract the steady sound in this recording")


def add_screenshot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--screenshot", metavar="OUT.png", help="save a picture of the window when it stops")


def add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each setting that declares one. `settings_from` reads them."""
    add = parser.add_argument_group("analysis").add_argument
    for name, setting in DECLARATIONS.items():
        if setting.flag:
            default = f" (default: {value})" if (value := getattr(Settings, name)) else ""
            shown = {"choices": setting.choices} if setting.choices else {"metavar": setting.metavar}
            parsing = {"action": "store_true"} if setting.kind == "switch" else _PARSING[setting.kind] | shown
            add(setting.flag, dest=name, default=None, help=setting.help + default, **parsing)
    add("--calibrator", metavar="FILE", help="take the full scale, and any gains, from this recording of a calibrator")
    add("--calibrator-level", type=positive, metavar="DB", help=f"its dB SPL (default: {CALIBRATOR_DB_SPL:g})")


def settings_from(args: argparse.Namespace) -> Settings:
    """Return the default settings, changed by the setup and then by the options that were given."""
    given = {name: value for name in DECLARATIONS if (value := getattr(args, name, None)) is not None}
    if calibration := _calibration(args):
        given["full_scale_db_spl"] = calibration.full_scale_db_spl
    elif getattr(args, "calibrator_level", None):
        raise InputError("--calibrator-level goes with --calibrator, the calibrator's recording")
    if setup := getattr(args, "setup", None):
        given = setup.choices | ({"plane_m": None} if "focus_m" in given else {}) | given
    return Settings(**given)


def _calibration(args: argparse.Namespace) -> Calibration | None:
    """The array and the settings both need it, so it is kept in `args`."""
    if getattr(args, "calibrator", None) and "calibration" not in args:
        if args.full_scale_db_spl is not None:
            raise InputError("give --calibrator or --full-scale, not both")
        from beamscope.io.recordings.files import open_recording  # commands that read no recording start without it

        array = _uncalibrated_array(args)
        with closing(open_recording(args.calibrator)) as recording:
            args.calibration = calibrate(recording, array, args.calibrator_level or CALIBRATOR_DB_SPL)
        say(f"the calibrator gives --full-scale {args.calibration.full_scale_db_spl:.2f}")
        if text := args.calibration.gains_text():
            say(f"{text}. --save-setup keeps the gains")
    return getattr(args, "calibration", None)


def check_toward(degrees: Sequence[float], array: Array, hint: str = "") -> None:
    """Refuse a `--toward` that has the wrong number of angles for this array."""
    if len(degrees) == len(array.axes.keys):
        return
    if array.axes.kind == "line":
        raise InputError(f"this array is a line, so --toward takes one angle from broadside{hint}")
    raise InputError("this array is not a line, so --toward takes an azimuth and an elevation, such as --toward 90 20")
