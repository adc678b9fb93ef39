"""Options and messages that several commands share."""

import argparse
import math
import sys
from collections.abc import Iterable, Sequence

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.plan.settings import ESTIMATORS, TAPERS, Settings


def positive(text: str) -> float:
    """Parse a finite number above zero."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"needs a number above zero, not {text!r}")
    return value


def add_array(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--array", metavar="A", help="a preset's name (see `beamscope arrays`) or a geometry file")


def add_seconds(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=positive, metavar="S", help="stop after S seconds")


def add_screenshot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--screenshot", metavar="OUT.png", help="save a picture of the window when it stops")


def add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add the options that `settings_from` reads."""
    add = parser.add_argument_group("analysis").add_argument
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="in Hz (default: suits the array)")
    add("--estimator", choices=ESTIMATORS, help="how directions are estimated (default: das)")
    add("--sources", type=int, metavar="N", help="the number of sources (default: decide from the data)")
    add("--focus", type=positive, metavar="METRES", help="the distance of near sources (default: far away)")
    add("--raw", action="store_true", default=None, help="do not compensate for the approximation")
    add("--averaging", type=float, metavar="S", help=f"time constant of updates (default: {Settings.averaging_s})")
    add("--taper", choices=TAPERS, help="lower side lobes for a wider beam, with das and phat (default: none)")
    add("--step", type=positive, metavar="DEG", help="spacing of the spectrum's directions")
    add("--leave-out", nargs="+", type=int, metavar="MIC", help="microphones to leave out, counted from 1")
    add("--ignore", nargs=2, type=float, action="append", metavar=("FROM", "TO"), help="a sector to ignore; repeatable")
    add("--peak-hold", type=float, metavar="S", help="keep the loudest update in view this long, for claps")


def settings_from(args: argparse.Namespace) -> Settings:
    """Return the default settings, changed by the options that were given."""
    given = {
        "band": args.band and tuple(args.band),
        "estimator": args.estimator,
        "source_count": args.sources,
        "focus_m": args.focus,
        "raw": args.raw,
        "averaging_s": args.averaging,
        "taper": args.taper,
        "step_deg": args.step,
        "left_out": args.leave_out and tuple(args.leave_out),
        "ignored_sectors_deg": args.ignore and tuple(map(tuple, args.ignore)),
        "peak_hold_s": args.peak_hold,
    }
    return Settings(**{name: value for name, value in given.items() if value is not None})


def check_toward(degrees: Sequence[float], array: Array, hint: str = "") -> None:
    """Refuse a `--toward` that has the wrong number of angles for this array."""
    if len(degrees) == len(array.axes.keys):
        return
    if array.axes.kind == "line":
        raise InputError(f"this array is a line, so --toward takes one angle from broadside{hint}")
    raise InputError("this array is not a line, so --toward takes an azimuth and an elevation, such as --toward 90 20")


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"beamscope: warning: {message}", file=sys.stderr)
