"""`beamscope replay`: the window on a recording."""

import argparse
from contextlib import closing
from pathlib import Path

from beamscope.base.messages import warn
from beamscope.cli.inputs import add_recording, given_format, open_background, open_input
from beamscope.cli.options import add_background, add_start, settings_from
from beamscope.cli.sending import add_send, sending
from beamscope.cli.window import add_window, open_window
from beamscope.engine import Playback
from beamscope.gui.opening.request import Request
from beamscope.io.recordings.files import paths_of
from beamscope.pipeline.offline import stretch_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    add_start(parser)
    add_background(parser)
    add_send(parser)
    add_window(parser)


def run(args: argparse.Namespace) -> int:
    recording, array = open_input(args)
    with closing(recording), open_background(args) as background, sending(args, paths_of(recording)) as outlets:
        stretch_of(recording, args.start, None)  # refuses a start beyond the end before the window opens
        warn(recording.warnings)
        pcm, rate = given_format(args, array if args.pcm or args.channels else None)
        request = Request(tuple(map(Path, args.files)), array if args.array else None, pcm, rate)
        playback = outlets.joined_to(Playback(args.start, background))
        return open_window(args, settings_from(args), recording, array, request, playback)
