"""The `beamscope` command. Each command's module offers `add_arguments(parser)` and `run(args)`."""

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from importlib import metadata

from beamscope.base.errors import InputError, reader_has_gone
from beamscope.base.messages import say, sturdy_streams
from beamscope.io.pipes.inflow import STANDARD, widen_standard_input

COMMANDS = {
    "demo": "open the window on a simulated scene (the default)",
    "replay": "open the window on a recording",
    "live": "open the window on a device, or print its results as JSON lines",
    "analyze": "summarise a whole recording",
    "compare": "say what changed from one recording to another",
    "check": "say whether a recording's sound fits the array, and repair the array",
    "record": "record every channel of a device",
    "extract": "write one steered beam as mono audio",
    "separate": "write each tracked source as mono audio, and who sounded when",
    "simulate": "make a simulated recording from a scene",
    "devices": "list the audio devices",
    "arrays": "list the array presets, or inspect an array",
    "report": "report on the approximate transform",
    "hardware": "write the approximate transform and an FFT as Verilog, and compare them",
}

_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # Python's own is a thousand or so


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for library in ("OPENBLAS", "MKL", "OMP"):  # our matrices are small, and waiting threads would spin
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")  # it colours each failed guess at a type
    if argv is None:
        _spare_collections()
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "demo")
    if STANDARD in words:
        widen_standard_input()
    with sturdy_streams():
        try:
            args = _parser(words[0]).parse_args(words)
            status = args.run(args)
            sys.stdout.flush()
            return status
        except (InputError, OSError) as error:
            if reader_has_gone(error, sys.stdout):  # such as `head`, which has had enough
                return 0
            named = isinstance(error, OSError) and error.filename and f"{error.filename}: {error.strerror}"
            say(f"error: {named or error}")
            return 2
        except KeyboardInterrupt:
            return 130


def _spare_collections() -> None:
    """Searching Numba's many objects for garbage, as they load and again at exit, takes a quarter of a short run."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="beamscope", description="See where sound comes from.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"beamscope {metadata.version('beamscope')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False)
        if name == chosen:  # importing only this one keeps the start quick
            module = importlib.import_module(f"beamscope.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
