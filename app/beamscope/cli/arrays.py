"""`beamscope arrays`: list the presets, or inspect one array."""

import argparse
import sys

from beamscope.array_files.presets import preset_names
from beamscope.base.errors import InputError
from beamscope.cli.options import positive
from beamscope.geometry.array import Array


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a preset's name or a geometry file")
    parser.add_argument("--rate", type=positive, default=48000, metavar="HZ", help="sample rate (default: 48000)")
    parser.add_argument("--toml", action="store_true", help="print the array as an array file, to save and edit")


def run(args: argparse.Namespace) -> int:
    if args.name is None:
        if args.toml:
            raise InputError("--toml needs the name of a preset or a geometry file")
        for name in preset_names():
            array = Array.load(name)
            print(f"{name:<19}{len(array):>3} microphones  {array.axes.kind:<6}{array.name}")
    elif args.toml:
        sys.stdout.buffer.write(Array.load(args.name).to_toml().encode(errors="replace"))  # TOML is always UTF-8
    else:
        from beamscope.geometry.facts import describe  # the list does without the beamformer's imports

        array = Array.load(args.name)
        print("\n\n".join(filter(None, [describe(array, args.rate), array.notes])))
    return 0
