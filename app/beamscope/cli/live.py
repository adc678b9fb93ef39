"""`beamscope live`: the window on a device or a pipe, or its results as JSON lines."""

import argparse
import math
from dataclasses import replace

from beamscope.base.errors import InputError
from beamscope.cli.devices import add_device, device_from
from beamscope.cli.headless import run_headless
from beamscope.cli.inputs import open_background
from beamscope.cli.options import add_background, given_array, settings_from
from beamscope.cli.pipes import open_piped
from beamscope.cli.sending import add_send, sending
from beamscope.cli.window import add_window, open_window, start_setup
from beamscope.engine import Input, Playback
from beamscope.geometry.array import Array
from beamscope.io.pipes.inflow import is_pipe
from beamscope.io.recordings.pcm import ENCODINGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("pipe", nargs="?", metavar="PIPE", help="in place of a device: - for standard input, or a FIFO")
    add_device(parser, required=False)
    add("--pcm", choices=ENCODINGS, metavar="FORMAT", help=f"of a headerless pipe: {', '.join(ENCODINGS)}")
    add("--headless", action="store_true", help="print one JSON line an update; open no window")
    add_send(parser)
    add_background(parser)
    add_window(parser)


def run(args: argparse.Namespace) -> int:
    if args.headless and args.screenshot:
        raise InputError("--screenshot needs the window; leave out --headless")
    settings = settings_from(args)
    with sending(args, [args.pipe]) as outlets, open_background(args) as background:
        source, array = _open(args)
        playback = outlets.joined_to(Playback(background=background))
        if not (args.headless and source and array):
            return open_window(args, settings, source, array, playback=playback)
        regions = start_setup(args, source, array, settings).regions
        settings, playback = replace(settings, deconvolve=bool(regions)), playback._replace(regions=regions)
        run_headless(source, array, settings, playback, args.seconds or math.inf, outlets.standard)
    return 0


def _open(args: argparse.Namespace) -> tuple[Input | None, Array | None]:
    """Return no input if the window is to ask for one."""
    if args.pipe is not None:
        if args.device is not None or args.host_api:
            raise InputError(f"give either a device or a pipe, not {args.pipe!r} as well as --device or --host-api")
        if not is_pipe(args.pipe):
            raise InputError(f"{args.pipe} is not a pipe; a device takes --device, and a file `beamscope replay`")
        return open_piped(args.pipe, args)
    if args.pcm:
        raise InputError("--pcm describes a pipe; give - to read standard input")
    if args.device is None:
        if args.headless or args.rate or args.channels or args.host_api:
            raise InputError("give --device, or - to read standard input; `beamscope devices` lists the names")
        return None, given_array(args)
    device, array = device_from(args, needs_array=True)
    if array is None:
        raise InputError(f"no preset is known for {device.name!r}; give --array, a preset or a geometry file")
    return device, array
