"""`beamscope compare`: what changed from one recording to another of the same setup."""

import argparse
import json
from contextlib import ExitStack, closing
from pathlib import Path

from beamscope.base.messages import warn
from beamscope.base.units import hertz_text
from beamscope.cli.inputs import add_format, open_background, open_input
from beamscope.cli.look import add_look
from beamscope.cli.measurement import Measurement
from beamscope.cli.options import add_analysis, add_array, add_background, add_seconds, add_start
from beamscope.cli.progress import compile_notice, progress_bar
from beamscope.cli.setups import add_setup
from beamscope.io.recordings.names import expand
from beamscope.io.results.comparison import Comparison, comparing
from beamscope.io.results.export import write_comparison_plot, write_comparison_report
from beamscope.io.results.regions import with_regions
from beamscope.io.results.tables import comparison_sheets, write_sheets
from beamscope.pipeline.offline import summarise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("before", metavar="BEFORE", help="a recording, or a folder with one file a microphone")
    parser.add_argument("after", metavar="AFTER", help="another, made with the array in the same place")
    add_array(parser)
    add_format(parser)
    add_start(parser)
    add_seconds(parser)
    add_background(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the changes as JSON")
    add("--plot", type=Path, metavar="OUT.png", help="draw both maps and their difference; .svg and .pdf work too")
    add("--bands", type=Path, metavar="OUT.csv", help="write the change in each third octave; .xlsx works too")
    add("--report", type=Path, metavar="OUT.pdf", help="write a report with the maps and all the changes")
    add_setup(parser)
    add_look(parser, comparing=True)
    add_analysis(parser)


def run(args: argparse.Namespace) -> int:
    measurement, files = Measurement.of(args), [expand([name]) for name in (args.before, args.after)]
    measurement.check_outputs([*files[0], *files[1]])
    results, origins, inputs = [], [], []
    with ExitStack() as stack:
        for names in files:  # both at once, so that a bad second one is refused before any work
            recording, array = open_input(argparse.Namespace(**vars(args), files=names))
            inputs.append((stack.enter_context(closing(recording)), array))
            settings = comparing(measurement.settings_for(array, recording.sample_rate))
        stretch = {"seconds": args.seconds, "start_s": args.start}
        stretch["background"] = stack.enter_context(open_background(args))
        for recording, array in inputs:
            with compile_notice(), progress_bar() as bar:
                result = summarise(recording, array, settings, **stretch, on_progress=bar)
            results.append(with_regions(result, measurement.setup.regions))
            origins.append(measurement.origin(recording.name, result))
    comparison = Comparison(results[0], results[1])
    simulated = " (simulated)" * any(result.simulated for result in results)
    title = f"{origins[0].name} before, {origins[1].name} after{simulated}, {settings.estimator}"
    measurement.save_setup(inputs[0][1])
    if args.bands:
        write_sheets(args.bands, comparison_sheets(comparison))
    if args.plot:
        write_comparison_plot(args.plot, comparison, title, measurement.look)
    if args.report:
        write_comparison_report(args.report, comparison, (origins[0], origins[1]), measurement.look, measurement.cover)
    warn(comparison.warnings)
    if args.json:
        print(json.dumps(comparison.to_dict()))
    else:
        print(title, f"{hertz_text(*results[0].band_hz)}, exact side", *comparison.summary_lines(), sep="\n")
    return 0
