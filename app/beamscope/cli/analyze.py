"""`beamscope analyze`: summarise a whole recording."""

import argparse
import json
from contextlib import closing
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.messages import say, warn
from beamscope.base.outputs import check_result
from beamscope.cli.each import run_each
from beamscope.cli.inputs import add_recording, open_background
from beamscope.cli.look import add_look, look_from
from beamscope.cli.options import add_analysis, add_background, add_seconds, add_start, settings_from
from beamscope.cli.pipes import open_stream
from beamscope.cli.progress import compile_notice, progress_bar
from beamscope.frontend.calibrator import CALIBRATOR_DB_SPL
from beamscope.io.results.export import PLOT_SUFFIXES, write_bands, write_plot, write_report, write_spectrum
from beamscope.io.results.listing import summary_lines
from beamscope.io.results.sheet import Origin
from beamscope.io.results.turns import write_trails
from beamscope.pipeline.offline import follow, summarise
from beamscope.pipeline.results import Result
from beamscope.plan.settings import Settings

_OUTPUTS = ("spectrum", "track", "bands", "plot", "report")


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
    add("--bands", type=Path, metavar="OUT.csv", help="write each source's level in each third octave")
    add("--report", type=Path, metavar="OUT.pdf", help="write one page with the map, the sources and their bands")
    add("--each", action="store_true", help="take the files as separate recordings, and print one CSV table")
    add_look(parser)
    add_analysis(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args)
    look = look_from(args)
    if args.each:
        return run_each(args, settings, look)
    _check_outputs(args)
    recording, array = open_stream(args)
    with (
        closing(recording),
        open_background(args) as background,
        compile_notice(),
        progress_bar() as bar,
    ):
        look.check(array)
        stretch = {"seconds": args.seconds, "start_s": args.start, "background": background}
        if args.track:
            result, trails = follow(recording, array, settings, **stretch, on_progress=bar)
            write_trails(args.track, trails, array.axes)
        else:
            result = summarise(recording, array, settings, **stretch, on_progress=bar)
    title = f"{recording.name}{' (simulated)' if recording.simulated else ''}, {settings.estimator}"
    if args.spectrum:
        write_spectrum(args.spectrum, result)
    if args.bands:
        write_bands(args.bands, result)
    if args.plot:
        write_plot(args.plot, result, title, look)
    if args.report:
        write_report(args.report, result, _origin(args, settings, recording.name, result), look)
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
    print(result.method, *summary_lines(result), sep="\n")


def _check_outputs(args: argparse.Namespace) -> None:
    outputs = {f"--{option}": path for option in _OUTPUTS if (path := getattr(args, option))}
    options_by_file: dict[Path, str] = {}
    for option, path in outputs.items():
        check_result(path, [*args.files, args.array, args.background, args.calibrator, args.photo])
        if (other := options_by_file.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{other} and {option} each need a file of their own")
        if option in ("--plot", "--report") and path.suffix.lower() not in PLOT_SUFFIXES:
            raise InputError(f"{option} needs a name that ends in {', '.join(PLOT_SUFFIXES)}, not {path}")


def _origin(args: argparse.Namespace, settings: Settings, name: str, result: Result) -> Origin:
    calibration = "the array file" if args.full_scale_db_spl is None else "the command line"
    if args.calibrator:
        calibration = f"a calibrator of {args.calibrator_level or CALIBRATOR_DB_SPL:g} dB in {args.calibrator}"
    stretch_s = args.start, result.time_s
    return Origin(name, stretch_s, calibration=calibration, background=args.background or "", settings=settings)
