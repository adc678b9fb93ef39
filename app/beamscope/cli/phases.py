"""`beamscope check --toward`: measure the phases and gains of I/Q receivers."""

import argparse
import json
from collections.abc import Iterable

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.messages import say, warn
from beamscope.check.phases import measure_offsets
from beamscope.cli.options import check_toward
from beamscope.frontend.recording import Recording
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.plan.settings import DECLARATIONS, Settings


def add_phases(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the phases of I/Q receivers").add_argument
    add(
        "--toward", nargs="+", metavar="DEG", help="the one source's angle, or AZ EL; common if all were fed one signal"
    )
    add("--carrier", type=float, metavar="HZ", help=DECLARATIONS["carrier_hz"].help)
    add("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="of that source, in true hertz")
    add("--swap-iq", action="store_true", help=DECLARATIONS["swap_iq"].help)


def wants_phases(args: argparse.Namespace, array: Array) -> bool:
    """The other checks listen for sound, so I/Q has only this one."""
    if not args.toward and (array.takes_iq or args.carrier or args.band or args.swap_iq):
        raise InputError("I/Q is checked against a known source: give --toward ANGLE, or --toward common")
    return bool(args.toward)


def run_phases(args: argparse.Namespace, recording: Recording, blocks: Iterable[np.ndarray], array: Array) -> int:
    settings = Settings(band=args.band, carrier_hz=args.carrier, swap_iq=args.swap_iq, left_out=args.leave_out)
    offsets = measure_offsets(blocks, array, recording.sample_rate, settings, _direction(args.toward, array))
    phases_deg, gains_db = offsets.array.phases_deg or (), offsets.array.gains_db or ()
    warn(recording.warnings)
    if args.output:
        offsets.array.save(args.output)
        say(f"wrote the array with its phases and gains to {args.output}")
    if args.json:
        measured = {"phases_deg": phases_deg, "gains_db": gains_db, "error_deg": round(offsets.error_deg, 3)}
        print(json.dumps(measured | {"warnings": recording.warnings, "simulated": recording.simulated}))
        return 0
    print(f"{recording.name}{' (simulated)' * recording.simulated}: noise leaves ±{offsets.error_deg:.2f}° in a phase")
    print("  antenna     phase  gain to apply")
    for number, (phase_deg, gain_db) in enumerate(zip(phases_deg, gains_db, strict=True), 1):
        print(f"  {number:7}  {phase_deg:z7.1f}°  {gain_db:z10.2f} dB")
    if not args.output:
        print("Add --output FIXED.toml to write them into the array.")
    return 0


def _direction(words: list[str], array: Array) -> Direction | None:
    if words == ["common"]:
        return None
    try:
        degrees = tuple(map(float, words))
    except ValueError:
        raise InputError(f"--toward takes degrees, or the word common, not {' '.join(words)!r}") from None
    check_toward(degrees, array)
    if not (abs(degrees[-1]) <= 90 and abs(degrees[0]) <= 720):
        raise InputError(f"an angle or an elevation lies within ±90°, and --toward has {' '.join(words)}")
    return degrees
