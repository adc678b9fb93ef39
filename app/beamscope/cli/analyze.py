"""`beamscope analyze`: summarise a whole recording."""

import argparse
import json
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.base.outputs import check_result
from beamscope.base.tables import writing_csv
from beamscope.cli.each import run_each
from beamscope.cli.inputs import add_recording, open_background
from beamscope.cli.options import add_analysis, add_background, add_seconds, add_start, settings_from
from beamscope.cli.pipes import open_stream
from beamscope.cli.progress import compile_notice, progress_bar
from beamscope.geometry.array import Array
from beamscope.io.results.export import PLOT_SUFFIXES, write_plot, write_spectrum
from beamscope.pipeline.offline import summarise
from beamscope.pipeline.results import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    add_start(parser)
    add_seconds(parser)
    add_background(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("--spectrum", type=Path, metavar="OUT.csv", help="write both spatial spectra")
    add("--track", type=Path, metavar="OUT.csv", help="write each source's direction over time")
    add(
        "--plot",
        type=Path,
        metavar="OUT.png",
        help="draw both spatial spectra; .svg and .pdf work too. With --each, a folder",
    )
    add("--each", action="store_true", help="take the files as separate recordings, and print one CSV table")
    add_analysis(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    if args.each:
        return run_each(args, settings)
    _check_outputs(args)
    recording, array = open_stream(args)
    with (
        closing(recording),
        open_background(args) as background,
        _track_writer(args.track, array) as on_result,
        compile_notice(),
        progress_bar() as bar,
    ):
        stretch = {"seconds": args.seconds, "start_s": args.start, "background": background}
        result = summarise(recording, array, settings, **stretch, on_result=on_result, on_progress=bar)
    title = f"{recording.name}{' (simulated)' if recording.simulated else ''}, {settings.estimator}"
    if args.spectrum:
        write_spectrum(args.spectrum, result)
    if args.plot:
        write_plot(args.plot, result, title)
    if args.json:
        warn(result.warnings)
        print(json.dumps(result.to_dict()))
    else:
        print(title)
        print_summary(result)
    return 0


def print_summary(result: Result) -> None:
    warn(result.warnings)
    print(result.method)
    for name, side in result.sides.items():
        for source in side.sources:
            parts, level_db = source.direction_dict().items(), source.level_db
            direction = "  ".join(f"{key.removesuffix('_deg')} {degrees:7.2f}°" for key, degrees in parts)
            print(f"  {name:7} {direction}  {level_db:6.1f} dBFS")
        if not side.sources:
            print(f"  {name:7} no source")


def _check_outputs(args: argparse.Namespace) -> None:
    outputs = [path for path in (args.spectrum, args.track, args.plot) if path]
    for path in outputs:
        check_result(path, [*args.files, args.array, args.background])
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("--spectrum, --track and --plot each need a file of their own")
    if args.plot and args.plot.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot needs a name that ends in {', '.join(PLOT_SUFFIXES)}, not {args.plot}")


@contextmanager
def _track_writer(path: Path | None, array: Array) -> Iterator[Callable[[Result], None] | None]:
    if path is None:
        yield None
        return
    with writing_csv(path, ["time_s", "source_id", *array.axes.keys, "level_db"]) as write:

        def on_result(result: Result) -> None:
            for track in result.tracks:
                if track.active:
                    level_db = round(track.level_db, 2)
                    write([round(result.time_s, 4), track.source_id, *track.direction_dict().values(), level_db])

        yield on_result
