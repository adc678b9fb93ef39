"""`beamscope analyze --each`: many recordings, on all cores, into one table."""

import argparse
import json
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from beamscope.base.errors import InputError
from beamscope.base.tables import row_writer
from beamscope.cli.inputs import open_input
from beamscope.cli.options import warn
from beamscope.cli.progress import compile_notice, progress_bar
from beamscope.geometry.array import Array
from beamscope.io.recordings.files import RECORDING_SUFFIXES, open_recording
from beamscope.pipeline.offline import summarise
from beamscope.plan.settings import TRANSFORMS, Settings

_HEADINGS = "file transform source angle_deg azimuth_deg elevation_deg level_db path warnings error".split()  # noqa: SIM905
_MAX_WORKERS = 61  # Windows allows no more


def run_each(args: argparse.Namespace, settings: Settings) -> int:
    """Go on past a bad file, which gets a row with its error. The status is then 2."""
    if args.array:
        Array.load(args.array)  # one error, rather than one for each file
    names = [name for given in args.files for name in _recordings(Path(given))]
    write = None if args.json else row_writer(sys.stdout, _HEADINGS)
    sys.stdout.flush()
    status = 0
    with progress_bar() as bar:
        for done, result in enumerate(_results(args, settings, names), 1):
            warn(f"{result['file']}: {warning}" for warning in result.get("warnings", []))
            if "error" in result:
                status = 2
                print(f"beamscope: error: {result['error']}", file=sys.stderr)
            if write:
                for row in _rows(result):
                    write(row.get(heading, "") for heading in _HEADINGS)
            else:
                print(json.dumps(result))
            bar(done / len(names))
    return status


def _recordings(path: Path) -> list[str]:
    """A folder stands for the recordings in it, unless it is one recording, with a file for each microphone."""
    if not path.is_dir():
        return [str(path)]
    try:
        open_recording(path).close()
    except InputError:
        within = sorted(p for p in path.iterdir() if p.suffix.lower() in RECORDING_SUFFIXES and p.name[0] != ".")
        return [str(file) for file in within or [path]]
    return [str(path)]


def _results(args: argparse.Namespace, settings: Settings, names: list[str]) -> Iterator[dict[str, Any]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool = ProcessPoolExecutor(min(cores, len(names), _MAX_WORKERS), initializer=_start_worker)
    try:
        options = argparse.Namespace(**vars(args) | {"files": []})
        for name, future in [(name, pool.submit(_analyse, options, settings, name)) for name in names]:
            try:
                yield {"file": name} | future.result()
            except (InputError, OSError, BrokenExecutor) as error:
                yield {"file": name, "error": str(error) if Path(name).name in str(error) else f"{name}: {error}"}
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker at once, with no traceback


def _analyse(options: argparse.Namespace, settings: Settings, name: str) -> dict[str, Any]:
    recording, array = open_input(argparse.Namespace(**vars(options) | {"files": [name]}))
    with closing(recording), compile_notice():
        return summarise(recording, array, settings, options.seconds).to_dict() | {"simulated": recording.simulated}


def _rows(result: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if "error" in result:
        yield result
        return
    for transform in TRANSFORMS:
        sources = [{"source": number} | source for number, source in enumerate(result[transform]["sources"], 1)]
        for source in sources or [{}]:
            yield result | {"transform": transform, "warnings": "; ".join(result["warnings"])} | source
