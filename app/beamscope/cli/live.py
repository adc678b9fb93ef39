"""`beamscope live`: the window on a device, or its results as JSON lines."""

import argparse
import json
import math
import time
from contextlib import closing
from typing import Any

from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.cli.devices import FaultPrinter, add_device, device_from, ending_on_signals
from beamscope.cli.options import add_analysis, add_screenshot, add_seconds, settings_from
from beamscope.cli.progress import compile_notice
from beamscope.cli.window import open_window
from beamscope.engine import Engine, Snapshot
from beamscope.geometry.array import Array
from beamscope.pipeline.results import Result
from beamscope.pipeline.stream import Pipeline

_POLL_S = 0.005


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device(parser, required=False)
    parser.add_argument("--headless", action="store_true", help="print one JSON line an update; open no window")
    add_seconds(parser)
    add_screenshot(parser)
    add_analysis(parser)


def run(args: argparse.Namespace) -> int:
    if args.headless and args.screenshot:
        raise InputError("--screenshot needs the window; leave out --headless")
    if args.device is None:
        if args.headless or args.rate or args.channels or args.host_api:
            raise InputError("give --device; `beamscope devices` lists their names")
        return open_window(args, None, Array.load(args.array) if args.array else None)
    settings = settings_from(args)
    device, array = device_from(args)
    if array is None:
        raise InputError(f"no preset is known for {device.name!r}; give --array, a preset or a geometry file")
    if not args.headless:
        return open_window(args, device, array)
    with ending_on_signals():
        pipeline = Pipeline(array, device.sample_rate, settings)
        with compile_notice():
            pipeline.warm_up()
        with closing(Engine(device, array, settings, recent_s=0)) as engine:
            _print_lines(engine, pipeline.update_samples, args.seconds or math.inf)
    return 0


def _print_lines(engine: Engine, update_samples: int, seconds: float) -> None:
    before: Snapshot | None = None
    faults = FaultPrinter(engine.snapshot().sample_rate)
    printed = 0
    while not before or before.position_s < seconds:
        time.sleep(_POLL_S)
        now = engine.snapshot()
        for error in now.errors_since(before):
            raise InputError(error)
        if now.capture:
            faults.show(now.capture, now.health, now.result.warnings if now.result else ())
        if before and now.skipped_frames and not before.skipped_frames:
            warn(["the analysis fell behind and skipped to the present; dropped_frames counts what it passes over"])
        results = now.results_since(before)
        printed += len(results)
        unread_frames = (now.reading_count - printed) * update_samples  # while our reader kept us waiting
        for result in results:
            if result.time_s <= seconds:
                print(json.dumps(_line(result, now, unread_frames)), flush=True)
        before = now


def _line(result: Result, snapshot: Snapshot, unread_frames: int) -> dict[str, Any]:
    return {
        "dropped_frames": snapshot.dropped_frames + unread_frames,
        **result.to_dict(),
        "warnings": [*result.warnings, *(snapshot.health.warnings if snapshot.health else ())],
        "simulated": snapshot.simulated,
    }
