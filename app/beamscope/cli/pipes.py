"""`-` or a FIFO, where a command takes a recording."""

import argparse

from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.cli.inputs import array_for, given_format, open_input
from beamscope.cli.options import given_array
from beamscope.frontend.recording import Stream
from beamscope.geometry.array import Array
from beamscope.io.pipes.inflow import is_pipe
from beamscope.io.pipes.pipe import Pipe, open_pipe


def open_stream(args: argparse.Namespace) -> tuple[Stream, Array]:
    """Like `open_input`, for a command that reads its input once, in order."""
    if not any(map(is_pipe, args.files)):
        return open_input(args)
    if len(args.files) > 1:
        raise InputError("a pipe carries every channel of a recording, so it cannot be given with other files")
    return open_piped(args.files[0], args)


def open_piped(name: str, args: argparse.Namespace) -> tuple[Pipe, Array]:
    """Open the pipe, and the array that was given or else the one that it carries."""
    array = given_array(args)
    pipe = open_pipe(
        name, lambda stall: warn([stall]), lambda headerless: given_format(args, array if headerless else None)
    )
    return pipe, array_for(pipe, array)
