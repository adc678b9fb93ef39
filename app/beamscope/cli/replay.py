"""`beamscope replay`: the window on a recording."""

import argparse
from contextlib import closing
from pathlib import Path

from beamscope.base.messages import warn
from beamscope.cli.inputs import add_recording, open_input
from beamscope.cli.window import add_window, open_window
from beamscope.gui.opening.request import Request
from beamscope.io.recordings.pcm import Pcm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    add_window(parser)


def run(args: argparse.Namespace) -> int:
    recording, array = open_input(args)
    with closing(recording):
        warn(recording.warnings)
        pcm = Pcm(args.pcm, args.channels) if args.pcm else None
        request = Request(tuple(map(Path, args.files)), array if args.array else None, pcm, args.rate)
        return open_window(args, recording, array, request)
