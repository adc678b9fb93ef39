"""What the commands that open the window share. Qt is imported only once it is known to work."""

import argparse
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.outputs import check_result
from beamscope.cli.options import add_analysis, add_screenshot, add_seconds
from beamscope.cli.progress import compile_notice
from beamscope.cli.setups import add_setup, setup_from
from beamscope.engine import Input, Playback
from beamscope.geometry.array import Array
from beamscope.gui.display_check import require_display
from beamscope.gui.opening.request import Request
from beamscope.io.results.regions import check_regions
from beamscope.io.results.setups import Setup, write_setup
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings


def add_window(parser: argparse.ArgumentParser) -> None:
    add_seconds(parser)
    add_screenshot(parser)
    add_setup(parser)
    add_analysis(parser)


def open_window(
    args: argparse.Namespace,
    settings: Settings,
    source: Input | None,
    array: Array | None,
    request: Request | None = None,
    playback: Playback | None = None,
) -> int:
    """Run the window on `source`, or with none on the device picker. Bad options are refused before it opens."""
    screenshot = None if args.screenshot is None else Path(args.screenshot)
    if screenshot:
        if screenshot.suffix.lower() != ".png":
            raise InputError(f"--screenshot writes a PNG file, so its name must end in .png: {screenshot}")
        check_result(screenshot, [*getattr(args, "files", ()), args.array, getattr(args, "background", None)])
    setup = start_setup(args, source, array, settings)
    if source and array and playback and playback.background:
        trial = Pipeline(array, source.sample_rate, settings)
        trial.background.learn_from(playback.background)
    require_display()
    from beamscope.gui.launch import run_window

    given = settings if args.setup or _has_analysis_options(args) else None
    with compile_notice():
        return run_window(
            source,
            array,
            given,
            request=request,
            setup=setup,
            playback=playback,
            seconds=args.seconds,
            screenshot=screenshot,
        )


def start_setup(args: argparse.Namespace, source: Input | None, array: Array | None, settings: Settings) -> Setup:
    """Refuse settings and regions that do not fit the input, and save the setup if that is asked for."""
    setup = setup_from(args, array, settings)
    if source and array:
        check_regions(setup.regions, Plan.of(array, source.sample_rate, settings).grid)
    if args.save_setup:
        write_setup(args.save_setup, setup)
    return setup


def _has_analysis_options(args: argparse.Namespace) -> bool:
    analysis = argparse.ArgumentParser()
    add_analysis(analysis)
    return any(getattr(args, name) != default for name, default in vars(analysis.parse_args([])).items())
