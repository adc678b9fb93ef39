"""`beamscope replay`: the window on a recording."""

import argparse
from contextlib import closing
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.cli.inputs import add_recording, given_format, open_background, open_input
from beamscope.cli.options import add_background, add_start
from beamscope.cli.sending import add_send, sending
from beamscope.cli.window import add_window, open_window
from beamscope.engine import Playback
from beamscope.gui.opening.request import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    add_start(parser)
    add_background(parser)
    add_send(parser)
    add_window(parser)


def run(args: argparse.Namespace) -> int:
    recording, array = open_input(args)
    with closing(recording), open_background(args) as background, sending(args.send) as send:
        if args.start >= (length_s := recording.sample_count / recording.sample_rate):
            raise InputError(
                f"--start {args.start:g} lies beyond the end of {recording.name}, which lasts {length_s:g} s"
            )
        warn(recording.warnings)
        pcm, rate = given_format(args, array if args.pcm or args.channels else None)
        request = Request(tuple(map(Path, args.files)), array if args.array else None, pcm, rate)
        return open_window(args, recording, array, request, Playback(args.start, background, send))
