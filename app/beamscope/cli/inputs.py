"""The options that name a recording and its array."""

import argparse
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any

from beamscope.base.errors import InputError
from beamscope.base.formats import is_headerless
from beamscope.cli.options import add_array, given_array, positive
from beamscope.frontend.recording import Recording, Stream, tuned_to
from beamscope.geometry.array import Array
from beamscope.io.recordings.files import open_recording
from beamscope.io.recordings.names import expand
from beamscope.io.recordings.pcm import ENCODINGS, Pcm


class _Expanding(argparse.Action):
    def __call__(self, parser: object, namespace: argparse.Namespace, values: Any, option: str | None = None) -> None:
        setattr(namespace, self.dest, expand(values))


def add_recording(parser: argparse.ArgumentParser) -> None:
    """Add the options that `open_input` reads."""
    parser.add_argument(
        "files",
        nargs="+",
        action=_Expanding,
        metavar="FILE",
        help="a recording, one file a microphone, or their folder",
    )
    add_array(parser)
    add_format(parser)


def add_format(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files that do not say what they hold").add_argument
    add("--pcm", choices=ENCODINGS, metavar="FORMAT", help=f"of headerless PCM: {', '.join(ENCODINGS)}")
    add("--channels", type=int, metavar="N", help="in each headerless file")
    add("--rate", type=positive, metavar="HZ", help="the sample rate of headerless PCM or .npy")


def open_input(args: argparse.Namespace) -> tuple[Recording, Array]:
    """Open the recording, and the array that was given or else the one stored with it."""
    array = given_array(args)
    pcm, rate = given_format(args, array if is_headerless(Path(args.files[0])) else None)
    recording = open_recording(args.files, pcm=pcm, sample_rate=rate)
    return recording, array_for(recording, array)


def array_for(stream: Stream, given: Array | None) -> Array:
    """Return the array that was given, or else the one stored with the stream. If none fits, close the stream."""
    try:
        if not (array := given or stream.array):
            raise InputError(f"{stream.name} does not store its array; give --array, a preset or a geometry file")
        array.columns(stream.channel_count)
    except InputError:
        stream.close()
        raise
    return tuned_to(stream, array)


def open_background(args: argparse.Namespace) -> AbstractContextManager[Recording | None]:
    """Open --background, if it was given. Where it does not say what it holds, it is taken to be like the input."""
    if not args.background:
        return nullcontext()
    first = Path(expand([args.background])[0])
    if is_headerless(first):
        pcm, rate = given_format(args, given_array(args))
    else:
        pcm, rate = None, args.rate
    return closing(open_recording(args.background, pcm=pcm, sample_rate=rate))


def given_format(args: argparse.Namespace, array: Array | None) -> tuple[Pcm | None, float | None]:
    """Return --pcm with --channels, and --rate. An array from an ODAS config supplies those that were left out."""
    encoding, channel_count, rate = args.pcm, args.channels, args.rate
    if array and array.pcm:
        encoding, rate = encoding or array.pcm, rate or array.sample_rate
        channel_count = array.device_channels if channel_count is None else channel_count
    if (encoding is None) != (channel_count is None):
        raise InputError("--pcm and --channels go together: headerless PCM needs both, and --rate")
    return encoding and Pcm(encoding, channel_count), rate
