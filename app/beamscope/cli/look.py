"""The options that say how `--plot` and `--report` look."""

import argparse
from dataclasses import fields, replace
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.io.results.camera import Camera
from beamscope.io.results.look import Look
from beamscope.io.results.maps import MAPS
from beamscope.io.results.origin import Cover
from beamscope.io.results.photo import read_photo
from beamscope.io.results.setups import Setup
from beamscope.plan.settings import TRANSFORMS


def add_look(parser: argparse.ArgumentParser, *, comparing: bool = False) -> None:
    add = parser.add_argument_group("the map in --plot and --report").add_argument
    add("--view", choices=("front", "top", "map"), default="", help="(default: suits the array)")
    if comparing:
        parser.set_defaults(map="", side="")
    else:
        add(
            "--map", choices=MAPS, default="", help="sources is sharp, level has true levels (default: suits the array)"
        )
        add("--side", choices=TRANSFORMS, default="", help="(default: both in --plot; exact in --report and --bands)")
    add("--photo", type=Path, metavar="FILE", help="lay it over this photo, taken from the array's centre")
    across = f"the photo's, from its left edge to its right (default: from its EXIF, else {Camera.field_of_view_deg:g})"
    add("--field-of-view", type=float, metavar="DEG", help=across)
    add("--mirror", action=argparse.BooleanOptionalAction, help="the photo's left is the map's right")
    add = parser.add_argument_group("the head of --report").add_argument
    for part in fields(Cover):
        add(f"--{part.name}", default="", metavar="TEXT", help="(default: today)" * (part.name == "date"))


def cover_from(args: argparse.Namespace) -> Cover:
    given = {part.name: text for part in fields(Cover) if (text := getattr(args, part.name))}
    if given and not args.report:
        raise InputError(f"--{next(iter(given))} goes with --report")
    return Cover(**given)


def look_from(args: argparse.Namespace, setup: Setup) -> tuple[Look, Setup]:
    """Return the look, and the setup with the options' photo. A setup's alignment holds for a new photo too."""
    path, draws = args.photo or setup.photo, args.plot or args.report
    alignment = {"field_of_view_deg": args.field_of_view, "mirrored": args.mirror}
    alignment = {name: value for name, value in alignment.items() if value is not None}
    if alignment and not path:
        raise InputError(f"--{'mirror' if args.field_of_view is None else 'field-of-view'} goes with --photo")
    if (args.view or args.map or (args.photo and not args.save_setup)) and not draws:
        raise InputError(f"--{'photo' if args.photo else 'view' if args.view else 'map'} goes with --plot or --report")
    if args.view and (args.photo or setup.settings.plane_m):
        raise InputError(f"--{'photo' if args.photo else 'plane'} has a view of its own; leave out --view")
    if args.map == "sources" and setup.settings.estimator != "auto":
        raise InputError(f"only the estimator auto has a map of sources, not {setup.settings.estimator}")
    look = Look(args.view, map=args.map or "deconvolved" * setup.settings.deconvolve, side=args.side)
    if not path or not (draws or args.save_setup):
        return look, setup
    pixels, field_of_view_deg = read_photo(path)
    camera = replace(setup.camera or Camera(field_of_view_deg or Camera.field_of_view_deg), **alignment)
    return replace(look, photo=None if args.view else pixels, camera=camera), replace(setup, photo=path, camera=camera)
