"""`beamscope demo`: the window on a simulated scene. With no display, the scene's analysis instead."""

import argparse
import sys
from typing import cast

from beamscope.base.messages import warn
from beamscope.cli.analyze import print_summary
from beamscope.cli.options import add_array, given_array, settings_from
from beamscope.cli.window import add_window, open_window
from beamscope.geometry.array import Array
from beamscope.gui.common.wording import direction_text
from beamscope.gui.display_check import NoWindowError
from beamscope.pipeline.offline import summarise
from beamscope.simulate.scene import load_scene, scene_names
from beamscope.simulate.simulator import Simulator

_SUMMARY_S = 1.0  # short, since a moving source smears


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scenes = ", ".join(scene_names())
    parser.add_argument("scene", nargs="?", default="demo", metavar="SCENE", help=f"{scenes}, or a scene file")
    add_array(parser)
    add_window(parser)


def run(args: argparse.Namespace) -> int:
    simulator = Simulator(load_scene(args.scene), given_array(args))
    array, settings = cast(Array, simulator.array), settings_from(args)
    try:
        return open_window(args, settings, simulator, array)
    except NoWindowError as error:
        warn([str(error), *(["with no window there is no screenshot"] if args.screenshot else [])])
    seconds = min(args.seconds or _SUMMARY_S, simulator.scene.duration_s)
    print(f"Analysing the first {seconds:g} s of the simulated scene {simulator.name!r} instead.")
    for number, (start, end) in enumerate(zip(*map(simulator.directions_at, (0, seconds)), strict=True), 1):
        moves = f"moves from {direction_text(start)} to" if start != end else "is at"
        print(f"Its source {number} {moves} {direction_text(end)}.".replace("−", "-"))
    sys.stdout.flush()
    print_summary(summarise(simulator, array, settings, seconds))
    return 0
