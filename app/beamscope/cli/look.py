"""The options that say how `--plot` and `--report` show the map."""

import argparse
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.io.results.camera import Camera
from beamscope.io.results.drawing import Look
from beamscope.io.results.photo import read_photo


def add_look(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the map in --plot and --report").add_argument
    add("--view", choices=("front", "top", "map"), default="", help="(default: suits the array)")
    add("--photo", type=Path, metavar="FILE", help="lay it over this photo, taken from the array's centre")
    across = f"the photo's, from its left edge to its right (default: {Camera.field_of_view_deg:g})"
    add("--field-of-view", type=float, metavar="DEG", help=across)


def look_from(args: argparse.Namespace) -> Look:
    if args.field_of_view is not None and not args.photo:
        raise InputError("--field-of-view goes with --photo")
    if (args.photo or args.view) and not (args.plot or args.report):
        raise InputError(f"--{'photo' if args.photo else 'view'} goes with --plot or --report")
    if args.view and (args.photo or args.plane_m):
        raise InputError(f"--{'photo' if args.photo else 'plane'} has a view of its own; leave out --view")
    camera = Camera() if args.field_of_view is None else Camera(args.field_of_view)
    return Look(args.view, read_photo(args.photo) if args.photo else None, camera)
