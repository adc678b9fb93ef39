"""`beamscope simulate`: write a scene, or a few sources named on the command line, as a recording."""

import argparse
from dataclasses import replace
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.base.outputs import check_output
from beamscope.cli.options import add_array, check_toward, given_array, positive, whole
from beamscope.cli.progress import progress_bar
from beamscope.geometry.array import Array
from beamscope.io.recordings.writer import BITS
from beamscope.simulate.rendering import output_files, save_simulation
from beamscope.simulate.scene import KINDS, Scene, SceneSource, load_scene, scene_names
from beamscope.simulate.simulator import Simulator

_SOURCE_OPTIONS = ("kind", "frequency", "band", "level", "distance")
_QUICK_NOISE_DB = -56.0  # 30 dB below a source: real channels are never free of noise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scene", nargs="?", metavar="SCENE", help=f"a scene file, or one of {', '.join(scene_names())} (default: demo)")
    add("--output", type=Path, required=True, metavar="OUT.wav", help="with its array; for I/Q, OUT.sigmf-meta")
    add("--overwrite", action="store_true", help="replace the output if it exists")
    add("--bits", type=int, choices=BITS, default=32, help="of a sample; 32 is floating point (default)")
    add_array(parser)
    add("--seconds", type=positive, metavar="S", help=f"the length (default: the scene's, or {Scene.duration_s:g})")
    add("--rate", type=whole, metavar="HZ", help=f"the sample rate (default: the scene's, or {Scene.sample_rate})")
    add("--noise", type=float, metavar="DB", help=f"each channel's own (default: the scene's, or {_QUICK_NOISE_DB:g})")
    add("--carrier", type=positive, metavar="HZ", help="make I/Q around this frequency (default: the array's)")
    add("--seed", type=int, metavar="N", help="another seed gives other samples of the same scene")
    add = parser.add_argument_group("sources, in place of a scene").add_argument
    add("--toward", nargs="+", type=float, action="append", metavar="DEG", help="a line's angle, or AZ EL; repeatable")
    add("--kind", choices=KINDS, help="of sound (default: noise, or tone with --frequency)")
    add("--frequency", type=positive, metavar="HZ", help="a tone's frequency, or a talker's pitch")
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="of noise and speech, in Hz")
    add("--level", type=float, metavar="DB", help=f"of each source, re full scale (default: {SceneSource.level_db:g})")
    add("--distance", type=positive, metavar="METRES", help="from the array's centre (default: far away)")


def run(args: argparse.Namespace) -> int:
    simulator = Simulator(_scene(args))
    for path in output_files(simulator, args.output):
        check_output(path, [args.scene, args.array], overwrite=args.overwrite)
    with progress_bar() as on_progress:
        warnings = save_simulation(simulator, args.output, args.bits, on_progress)
    warn(warnings)
    duration_s = simulator.sample_count / simulator.sample_rate
    print(
        f"Wrote {args.output}: {duration_s:g} s, {simulator.channel_count} channels, "
        f"{simulator.sample_rate:g} Hz (simulated)"
    )
    for source, direction in zip(simulator.scene.sources, simulator.directions_at(0), strict=True):
        place = ", ".join(f"{round(part, 2) + 0:g}°" for part in direction)
        print(f"  {source.kind} {'moving from' if source.to else 'at'} {place}, {source.level_db:g} dB")
    return 0


def _scene(args: argparse.Namespace) -> Scene:
    array = given_array(args)
    if args.toward:
        if args.scene:
            raise InputError("give a scene or --toward, not both")
        array = array or Array.load("ula32")
        scene = Scene(tuple(_source(args, tuple(degrees), array) for degrees in args.toward), noise_db=_QUICK_NOISE_DB)
    elif stray := [name for name in _SOURCE_OPTIONS if getattr(args, name) is not None]:
        raise InputError(f"--{stray[0]} describes a source, so it needs --toward")
    else:
        scene = load_scene(args.scene or "demo")
        # A shorter recording shows less of a journey, not a faster one.
        paced = (replace(source, travel_s=source.travel_s or max(scene.duration_s, 0.1)) for source in scene.sources)
        scene = replace(scene, sources=tuple(paced))
    if args.carrier:
        array = replace(array or scene.array or Array.load("ula32"), carrier_hz=args.carrier)
    given = {
        "array": array and scene.tuned(array),
        "duration_s": args.seconds,
        "sample_rate": args.rate,
        "noise_db": args.noise,
        "seed": args.seed,
    }
    return replace(scene, **{name: value for name, value in given.items() if value is not None})


def _source(args: argparse.Namespace, direction: tuple[float, ...], array: Array) -> SceneSource:
    check_toward(direction, array, "; repeat it for more sources")
    return SceneSource(
        kind=args.kind or ("tone" if args.frequency else "noise"),
        direction=direction,
        level_db=SceneSource.level_db if args.level is None else args.level,
        frequency_hz=args.frequency,
        band_hz=args.band and tuple(args.band),
        distance_m=args.distance,
    )
