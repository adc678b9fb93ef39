"""`--send` and `--audio`, for the commands that run an input through the engine."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.messages import say, warn
from beamscope.base.outputs import check_output
from beamscope.engine import Playback
from beamscope.io.pipes.inflow import STANDARD, is_pipe
from beamscope.io.results.outlet import Outlet
from beamscope.io.results.send import Sender
from beamscope.io.results.send_formats import Line
from beamscope.io.results.speech import SpeechWriter, check_standard_output
from beamscope.pipeline.voices import Piece


def add_send(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--send",
        action="append",
        default=[],
        metavar="URL",
        help="tcp://HOST:PORT or udp:// for JSON, osc://, odas://, odas-pots:// or odas-audio://; repeatable",
    )
    parser.add_argument(
        "--audio",
        type=Path,
        metavar="OUT",
        help="the present speaker's sound: a .wav, a FIFO, or - for standard output",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file of --audio if it exists")


class Outlets:
    """Everything that a command sends to."""

    def __init__(self, args: argparse.Namespace, inputs: Sequence[str | Path | None]) -> None:
        self.all: list[Outlet] = [Sender(url, say) for url in dict.fromkeys(args.send)]
        self.standard: Outlet | None = None  # the one that has standard output
        if args.audio:
            _check_audio(args.audio, [*inputs, args.array, args.background], args.overwrite)
            self.all.append(writer := SpeechWriter(args.audio, say))
            self.standard = writer if writer.is_standard else None

    def joined_to(self, playback: Playback) -> Playback:
        """Sound is separated only if someone takes it."""
        has_sound = any(outlet.format.has_sound for outlet in self.all)
        return playback._replace(on_line=self._put if self.all else None, on_piece=self._hear if has_sound else None)

    def _put(self, line: Line) -> None:
        for outlet in self.all:
            outlet.put(line)

    def _hear(self, piece: Piece) -> None:
        for outlet in self.all:
            outlet.hear(piece)


@contextmanager
def sending(args: argparse.Namespace, inputs: Sequence[str | Path | None]) -> Iterator[Outlets]:
    """Afterwards, tell what was dropped."""
    outlets = Outlets(args, inputs)
    try:
        yield outlets
    finally:
        for outlet in outlets.all:
            outlet.close()
            if (dropped := outlet.update_count - outlet.sent_count) and not outlet.failure:
                warn([f"{dropped} of {outlet.update_count} updates for {outlet.name} were dropped"])
    for outlet in outlets.all:
        if outlet.failure and not isinstance(outlet.failure, BrokenPipeError):
            raise InputError(f"{outlet.name} is incomplete: {outlet.failure.strerror or outlet.failure}")


def _check_audio(path: Path, inputs: Sequence[str | Path | None], overwrite: bool) -> None:
    if str(path) == STANDARD:
        check_standard_output("--audio")
    elif not is_pipe(path):
        check_output(path, inputs, overwrite=overwrite)
        if path.resolve().suffix.lower() != ".wav":
            raise InputError(f"--audio writes WAV, so a file's name must end in .wav: {path}")
    elif any(Path(given).resolve() == path.resolve() for given in filter(None, inputs)):
        raise InputError(f"{path} is the input; give --audio a FIFO of its own")
