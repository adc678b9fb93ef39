"""`beamscope analyze`: summarise a whole recording."""

import argparse
import json
from contextlib import closing
from functools import partial
from pathlib import Path

from beamscope.base.messages import say, warn
from beamscope.base.units import FLOOR_DB
from beamscope.cli.each import run_each
from beamscope.cli.inputs import add_recording, open_background
from beamscope.cli.look import add_look
from beamscope.cli.measurement import Measurement
from beamscope.cli.options import add_analysis, add_background, add_seconds, add_start
from beamscope.cli.pipes import open_stream
from beamscope.cli.progress import compile_notice, progress_bar
from beamscope.cli.setups import add_setup
from beamscope.io.results.export import write_plot, write_report
from beamscope.io.results.levels import measuring_side
from beamscope.io.results.listing import distinct_sides, level_text, summary_lines
from beamscope.io.results.octaves import by_octave
from beamscope.io.results.regions import with_regions
from beamscope.io.results.tables import measurement_sheets, write_sheets, write_spectrum, write_trails
from beamscope.pipeline.offline import follow, summarise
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
        help="draw the maps; .svg and .pdf work too. With --each, a folder",
    )
    add("--bands", type=Path, metavar="OUT.csv", help="write each source's and region's third octaves; .xlsx works too")
    add("--report", type=Path, metavar="OUT.pdf", help="write a report with the map, the levels and their spectra")
    add("--each", action="store_true", help="take the files as separate recordings, and print one CSV table")
    add_setup(parser)
    add_look(parser)
    add_analysis(parser)


def run(args: argparse.Namespace) -> int:
    measurement = Measurement.of(args)
    if args.each:
        return run_each(measurement)
    look, octaves = measurement.look, {}
    measurement.check_outputs(args.files)
    recording, array = open_stream(args)
    with closing(recording), open_background(args) as background, compile_notice(), progress_bar() as bar:
        settings = measurement.settings_for(array, recording.sample_rate)
        stretch = {"seconds": args.seconds, "start_s": args.start, "background": background}
        if args.track:
            result, trails = follow(recording, array, settings, **stretch, on_progress=bar)
            write_trails(args.track, trails, result)
        else:
            result = summarise(recording, array, settings, **stretch, on_progress=bar)
        if args.report and hasattr(recording, "reopen"):  # a pipe cannot be read again
            again = partial(summarise, recording, array, **stretch)
            octaves = by_octave(result, settings, measuring_side(result, look.side)[0], again)
    result = with_regions(result, measurement.setup.regions)
    title = f"{recording.name}{' (simulated)' if recording.simulated else ''}, {settings.estimator}"
    measurement.save_setup(array)
    if args.spectrum:
        write_spectrum(args.spectrum, result)
    if args.bands:
        write_sheets(args.bands, measurement_sheets(result, look.side))
    if args.plot:
        write_plot(args.plot, result, title, look)
    if args.report:
        write_report(args.report, result, measurement.origin(recording.name, result), look, measurement.cover, octaves)
    if args.json:
        warn(result.warnings)
        print(json.dumps(result.to_dict()))
    else:
        print(title)
        print_summary(result)
    if result.check.repaired:
        say("`beamscope check` on this recording, with --output FIXED.toml, writes the repaired array")
    return 0


def print_summary(result: Result) -> None:
    warn(result.warnings)
    print(result.method, *summary_lines(result), *_balance_lines(result), sep="\n")


def _balance_lines(result: Result) -> list[str]:
    return [
        f"  {name:6}  total {level_text(result, side.total_level_db)}, "
        f"unexplained {level_text(result, side.unexplained_level_db)}"
        for name, side in distinct_sides(result).items()
        if side.total_level_db > FLOOR_DB
    ]
