"""`beamscope extract`: write one exactly steered beam as mono audio."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.messages import say, warn
from beamscope.base.outputs import check_output
from beamscope.cli.faults import ending_on_signals
from beamscope.cli.inputs import add_recording, open_input
from beamscope.cli.options import add_seconds, add_start, check_toward, positive
from beamscope.cli.progress import progress_bar
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.io.pipes.inflow import STANDARD
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.saving import save_beam
from beamscope.io.recordings.writer import wav_header
from beamscope.io.results.speech import check_standard_output
from beamscope.pipeline.offline import stretch_of
from beamscope.plan.settings import ESTIMATORS, Settings
from beamscope.separation.extraction import Extraction, band_limited

_METHODS = ("das", "mvdr")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    add = parser.add_argument
    add("--toward", nargs="+", type=float, required=True, metavar="DEG", help="a line's angle, or else AZ EL")
    add("--output", type=Path, required=True, metavar="OUT.wav", help="a .wav, a .flac, or - for standard output")
    add("--overwrite", action="store_true", help="replace the output if it exists")
    add("--method", choices=_METHODS, default="das", help="delay-and-sum (default), or mvdr to cancel other sources")
    add("--focus", type=positive, metavar="METRES", help="the source's distance, if it is near (default: far away)")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="keep only this band, in Hz (default: all)")
    add("--leave-out", nargs="+", type=int, default=(), metavar="MIC", help="microphones to leave out, counted from 1")
    add_start(parser)
    add_seconds(parser)
    # Scripts pass the shared options to every command. These do not change an exactly steered beam.
    add("--estimator", choices=ESTIMATORS, help=argparse.SUPPRESS)
    add("--sources", type=int, help=argparse.SUPPRESS)
    add("--raw", action="store_true", help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    if piped := str(args.output) == STANDARD:
        check_standard_output("--output")
    else:
        check_output(args.output, [*args.files, args.array], overwrite=args.overwrite)
    warn(
        f"--{name} has no effect on extract; see --method"
        for name in ("estimator", "sources", "raw")
        if vars(args)[name]
    )
    recording, array = open_input(args)
    with ending_on_signals(), closing(recording):
        rate, direction = recording.sample_rate, _direction(args.toward, array)
        settings = Settings(estimator=args.method, focus_m=args.focus, left_out=tuple(args.leave_out))
        extraction = Extraction(recording, array, direction, settings, stretch_of(recording, args.start, args.seconds))
        with progress_bar() as bar:
            blocks = extraction.blocks(on_progress=bar)
            if args.band:
                blocks = band_limited(blocks, _band(args.band, rate), rate)
            beam = blocks, rate, extraction.sample_count, recording.simulated
            saved = _pipe(*beam) if piped else save_beam(args.output, *beam)
        warn([*recording.warnings, *extraction.warnings(), *saved])
    if not piped and any(Path(given).resolve() == args.output.resolve().parent for given in args.files):
        warn([f"{args.output} is in the recording's folder, where it will pass for another microphone; move it"])
    label = " (simulated)" if recording.simulated else ""
    toward = ", ".join(f"{part:g}°" for part in direction)
    what = f"{extraction.sample_count / rate:.2f} s toward {toward} by {args.method}{label}"
    if piped:
        say(f"wrote {what}")
    else:
        print(f"Wrote {args.output}: {what}")
    return 0


def _pipe(blocks: Iterable[np.ndarray], sample_rate: float, sample_count: int, simulated: bool) -> list[str]:
    """Write to standard output what `save_beam` would to a .wav file."""
    sys.stdout.buffer.write(wav_header(max(round(sample_rate), 1), 1, Metadata(simulated=simulated), sample_count))
    for block in blocks:
        sys.stdout.buffer.write(block.astype("<f4").tobytes())
    return []


def _direction(degrees: list[float], array: Array) -> Direction:
    is_line = array.axes.kind == "line"
    check_toward(degrees, array)
    if not -90 <= degrees[-1] <= 90:
        raise InputError(f"--toward: the {'angle' if is_line else 'elevation'} must be −90 to 90°, not {degrees[-1]:g}")
    if not -360 <= degrees[0] <= 360:
        raise InputError(f"--toward: the azimuth must be 0 to 360°, not {degrees[0]:g}")
    return tuple(degrees)


def _band(band_hz: list[float], sample_rate: float) -> tuple[float, float]:
    low, high = band_hz
    if not 0 <= low < high:
        raise InputError(f"--band needs LOW from 0 Hz and HIGH above it, not {low:g} and {high:g}")
    if low >= sample_rate / 2:
        raise InputError(f"--band starts at {low:g} Hz, but the recording holds nothing above {sample_rate / 2:g} Hz")
    return low, min(high, sample_rate / 2)
