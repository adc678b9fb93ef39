"""`beamscope record`: every channel of a device, to a WAV file or stream that knows its array."""

import argparse
from contextlib import closing, suppress
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.messages import say, warn
from beamscope.cli.devices import add_device, device_from
from beamscope.cli.faults import FaultPrinter, ending_on_signals
from beamscope.cli.options import add_seconds
from beamscope.frontend.health import ChannelHealth
from beamscope.io.devices.blocks import BlockQueue, joined
from beamscope.io.devices.capture import Capture
from beamscope.io.devices.recorder import PipeRecorder, Recorder
from beamscope.io.pipes.inflow import STANDARD, is_pipe

_POLL_S = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output", type=Path, metavar="OUT.wav", help="the file or FIFO to write, or - for standard output"
    )
    add_device(parser, required=True)
    add_seconds(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace OUT.wav if it exists")


def run(args: argparse.Namespace) -> int:
    device, array = device_from(args)
    capture = Capture(device)
    with ending_on_signals():
        kind = PipeRecorder if is_pipe(args.output) else Recorder
        recorder = kind(args.output, device, array, overwrite=args.overwrite, seconds=args.seconds)
        if array is None:
            warn(["no --array was given, so the file will need one to replay"])
        capture.sinks.add(recorder.put)
        recorder.start()
        # Ctrl-C is the ordinary way to end a recording.
        with closing(recorder), closing(capture), suppress(KeyboardInterrupt):
            _supervise(capture, recorder, ChannelHealth(array, device.sample_rate) if array else None)
    status = recorder.status
    if status.error or not (status.seconds or status.abandoned):
        raise InputError(status.error or f"{device.name!r} gave no samples; nothing was written")
    if status.dropped_frames:
        warn(
            [f"{status.dropped_frames} frames were lost; they are silent{', and marked as gaps' * (kind is Recorder)}"]
        )
    name = "standard output" if str(status.path) == STANDARD else status.path
    say(f"wrote {status.seconds:.2f} s to {name}" + ", whose reader has gone" * status.abandoned)
    return 0


def _supervise(capture: Capture, recorder: Recorder, health: ChannelHealth | None) -> None:
    device = capture.device
    faults, to_check = FaultPrinter(device.sample_rate), BlockQueue(device.sample_rate)
    capture.sinks.add(to_check.put)
    capture.start()
    say(f"recording {device.offer} from {device.name!r}; Ctrl-C stops")
    while not recorder.wait(_POLL_S) and (recorder.status.seconds or not capture.status.fault):
        if health:
            for block in joined(to_check.take()):
                health.feed(block.samples)
        faults.show(capture.status, health.report().warnings if health else ())
