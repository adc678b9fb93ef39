"""`beamscope analyze --each`: many recordings, on all cores, into one table."""

import argparse
import itertools
import json
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from beamscope.base.errors import InputError
from beamscope.base.formats import RECORDING_SUFFIXES
from beamscope.base.messages import say, warn
from beamscope.base.outputs import check_result
from beamscope.base.tables import row_writer
from beamscope.cli.inputs import open_background, open_input
from beamscope.cli.measurement import Measurement
from beamscope.cli.options import given_array
from beamscope.cli.progress import compile_notice, progress_bar
from beamscope.io.recordings.files import open_recording
from beamscope.io.recordings.names import is_alphabetical, natural
from beamscope.io.results.export import PLOT_SUFFIXES, write_plot
from beamscope.io.results.regions import with_regions
from beamscope.io.results.tables import Rows, measurement_sheets, write_sheets
from beamscope.pipeline.offline import summarise
from beamscope.plan.settings import TRANSFORMS

# New columns go at the end, where they move none that a script may count on.
_HEADINGS = (
    *("file", "transform", "source", "angle_deg", "azimuth_deg", "elevation_deg", "level_db", "path", "warnings"),
    *("error", "own_level_db", "spl_db", "spl_dba", "distance_m", "confidence", "x_m", "y_m", "z_m"),
)
_SINGLE_OUTPUTS = ("spectrum", "track", "report", "save_setup")  # options that name one file for one recording
_NAME = "{name}"  # in --plot, stands for each recording's name
_MAX_WORKERS = 61  # Windows allows no more


def run_each(measurement: Measurement) -> int:
    """Go on past a bad file, which gets a row with its error. The status is then 2."""
    args = measurement.args
    if stray := [option for option in _SINGLE_OUTPUTS if vars(args).get(option)]:
        raise InputError(f"--each prints one table; it does not go with --{stray[0].replace('_', '-')}")
    with open_background(args):  # a bad background or array gives one error, rather than one for each file
        given_array(args)
    given = sorted(args.files, key=natural) if is_alphabetical(args.files) else args.files
    names = [name for path in given for name in _recordings(Path(path))]
    measurement.check_outputs(names, ("bands",))
    plots = _prepare_plots(measurement, names) if args.plot else {}
    headings = [*_HEADINGS, *["region"] * bool(measurement.setup.regions)]
    write = None if args.json else row_writer(sys.stdout, headings)
    sheets: dict[str, Rows] = {"Third octaves": []}
    sys.stdout.flush()
    status = 0
    with progress_bar() as bar:
        for done, result in enumerate(_results(measurement, names, plots), 1):
            for sheet, rows in result.pop("sheets", {}).items():
                sheets.setdefault(sheet, []).extend({"file": result["file"]} | row for row in rows)
            warn(f"{result['file']}: {warning}" for warning in result.get("warnings", []))
            if "error" in result:
                status = 2
                say(f"error: {result['error']}")
            if write:
                for row in _rows(result):
                    write(map(row.get, headings))
            else:
                print(json.dumps(result))
            bar(done / len(names))
    if args.bands:
        write_sheets(args.bands, sheets)
    return status


def _recordings(path: Path) -> list[str]:
    """A folder stands for the recordings in it, unless it is one recording, with a file for each microphone."""
    if not path.is_dir():
        return [str(path)]
    try:
        open_recording(path).close()
    except InputError:
        within = [p for p in path.iterdir() if p.suffix.lower() in RECORDING_SUFFIXES and p.name[0] != "."]
        return [str(file) for file in sorted(within, key=natural) or [path]]
    return [str(path)]


def _prepare_plots(measurement: Measurement, names: list[str]) -> dict[str, Path]:
    """Return each recording's plot, and make the folder. --plot is that folder, or a pattern for the plots' names."""
    args = measurement.args
    pattern = str(args.plot).replace("{}", _NAME)
    if _NAME not in pattern:
        if args.plot.is_file() or args.plot.suffix.lower() in (*PLOT_SUFFIXES, *RECORDING_SUFFIXES):
            raise InputError(
                f"with --each, --plot takes a folder, or a pattern such as plots/{_NAME}.svg; not {pattern}"
            )
        pattern = str(args.plot / f"{_NAME}.png")
    if Path(pattern).suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot needs a name that ends in {', '.join(PLOT_SUFFIXES)}, not {pattern}")
    plots = {name: Path(pattern.replace(_NAME, label)) for name, label in _labels(names).items()}
    for name, plot in plots.items():
        plot.parent.mkdir(parents=True, exist_ok=True)
        check_result(plot, [name, *measurement.other_inputs])
    return plots


def _labels(names: list[str]) -> dict[str, str]:
    """Name each recording by its stem, and number any that repeats, even in another case: take, take-2."""
    labels: dict[str, str] = {}
    taken = set()
    for name in dict.fromkeys(names):
        stem = Path(name).resolve().name if Path(name).is_dir() else Path(name).stem
        choices = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        labels[name] = next(label for label in choices if label.lower() not in taken)
        taken.add(labels[name].lower())
    return labels


def _results(measurement: Measurement, names: list[str], plots: dict[str, Path]) -> Iterator[dict[str, Any]]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool = ProcessPoolExecutor(min(cores, len(names), _MAX_WORKERS), initializer=_start_worker)
    try:
        options = argparse.Namespace(**vars(measurement.args) | {"files": []})  # or each job would carry all names
        futures = [pool.submit(_analyse, replace(measurement, args=options), name, plots.get(name)) for name in names]
        for name, future in zip(names, futures, strict=True):
            try:
                yield {"file": name} | future.result()
            except (InputError, OSError, BrokenExecutor) as error:
                yield {"file": name, "error": str(error) if Path(name).name in str(error) else f"{name}: {error}"}
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker at once, with no traceback


def _analyse(measurement: Measurement, name: str, plot: Path | None) -> dict[str, Any]:
    """Return the JSON's keys, and under "sheets" the rows for --bands."""
    options, look = measurement.args, measurement.look
    recording, array = open_input(argparse.Namespace(**vars(options) | {"files": [name]}))
    with closing(recording), open_background(options) as background, compile_notice():
        settings = measurement.settings_for(array, recording.sample_rate)
        result = summarise(recording, array, settings, options.seconds, start_s=options.start, background=background)
    result = with_regions(result, measurement.setup.regions)
    answer = result.to_dict() | ({"sheets": measurement_sheets(result, look.side)} if options.bands else {})
    if not plot:
        return answer
    write_plot(plot, result, f"{name}{' (simulated)' if result.simulated else ''}, {settings.estimator}", look)
    return answer | {"plot": str(plot)}


def _rows(result: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if "error" in result:
        yield result
        return
    for transform in TRANSFORMS:
        sources = [{"source": number} | source for number, source in enumerate(result[transform]["sources"], 1)]
        regions = [
            each | {"region": each["name"], "level_db": None, "own_level_db": each["level_db"]}
            for each in result[transform].get("regions", [])
        ]
        for source in (sources or [{}]) + regions:
            yield result | {"transform": transform, "warnings": "; ".join(result["warnings"])} | source
