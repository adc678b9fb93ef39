"""The options that name a recording and its array."""

import argparse

from beamscope.base.errors import InputError
from beamscope.cli.options import add_array, positive
from beamscope.dsp.recording import Recording
from beamscope.geometry.array import Array
from beamscope.io.recordings.files import open_recording
from beamscope.io.recordings.pcm import ENCODINGS, Pcm


def add_recording(parser: argparse.ArgumentParser) -> None:
    """Add the options that `open_input` reads."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="a recording, one file a microphone, or their folder")
    add_array(parser)
    add = parser.add_argument_group("files that do not say what they hold").add_argument
    add("--pcm", choices=ENCODINGS, metavar="FORMAT", help=f"of headerless PCM: {', '.join(ENCODINGS)}")
    add("--channels", type=int, metavar="N", help="in each headerless file")
    add("--rate", type=positive, metavar="HZ", help="the sample rate of headerless PCM or .npy")


def open_input(args: argparse.Namespace) -> tuple[Recording, Array]:
    """Open the recording, and the array that was given or else the one stored with it."""
    if (args.pcm is None) != (args.channels is None):
        raise InputError("--pcm and --channels go together: headerless PCM needs both, and --rate")
    array = Array.load(args.array) if args.array else None
    recording = open_recording(args.files, pcm=args.pcm and Pcm(args.pcm, args.channels), sample_rate=args.rate)
    try:
        if not (array := array or recording.array):
            raise InputError(f"{recording.name} does not store its array; give --array, a preset or a geometry file")
        array.columns(recording.channel_count)
    except InputError:
        recording.close()
        raise
    return recording, array
