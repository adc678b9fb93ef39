"""The options for regions and for the setup file."""

import argparse
from pathlib import Path
from typing import Any

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.io.results.regions import Region, check_names
from beamscope.io.results.setups import Setup, check_setup_path, read_setup
from beamscope.plan.settings import Settings


class _Reading(argparse.Action):
    """Puts the `Setup` where `given_array` and `settings_from` look for it."""

    def __call__(self, parser: object, namespace: argparse.Namespace, values: Any, option: str | None = None) -> None:
        namespace.setup, namespace.setup_path = read_setup(values), values


def add_setup(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("regions and setup").add_argument
    units = "in metres with --plane, else in degrees right and up; repeatable"
    corners = ("NAME", "X1", "Y1", "X2", "Y2")
    add("--region", nargs=5, action="append", metavar=corners, help=f"measure the sound from this rectangle, {units}")
    kept = "the array, band, plane, calibration, regions and photo"
    add("--setup", type=Path, action=_Reading, metavar="FILE.toml", help=f"take {kept} from this; options overrule it")
    add("--save-setup", type=Path, metavar="FILE.toml", help="keep them in this file, for the next recording")
    parser.set_defaults(setup_path=None)


def regions_from(args: argparse.Namespace, settings: Settings) -> tuple[Region, ...]:
    """Return those of --region, or else the setup's."""
    if args.save_setup:
        check_setup_path(args.save_setup)  # before any work is done
    if not args.region:
        return args.setup.regions if args.setup else ()
    regions = tuple(_region(name, corners, settings) for name, *corners in args.region)
    check_names(regions)
    return regions


def setup_from(args: argparse.Namespace, array: Array | None, settings: Settings) -> Setup:
    """Return the setup as the options leave it, but for those of the photo."""
    photo, camera = (args.setup.photo, args.setup.camera) if args.setup else (None, None)
    return Setup(array, settings, regions_from(args, settings), photo, camera)


def _region(name: str, typed: list[str], settings: Settings) -> Region:
    try:
        x1, y1, x2, y2 = (float(word.replace("−", "-")) for word in typed)
    except ValueError:
        raise InputError(
            f"--region takes a name and then four numbers, X1 Y1 X2 Y2, with points for decimals; "
            f"not {' '.join([name, *typed])}"
        ) from None
    return Region(name.strip(), (x1, y1, x2, y2), in_metres=settings.plane_m is not None)
