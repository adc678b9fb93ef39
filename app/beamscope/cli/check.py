"""`beamscope check`: say whether a recording's sound fits the array, and repair the array."""

import argparse
import json
import textwrap
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.messages import say, warn
from beamscope.base.outputs import check_result
from beamscope.check.verdict import Verdict
from beamscope.cli.inputs import add_recording, open_input
from beamscope.cli.options import add_seconds, add_start
from beamscope.cli.phases import add_phases, run_phases, wants_phases
from beamscope.frontend.recording import blocks
from beamscope.geometry.array import Array
from beamscope.pipeline.checking import check_recording
from beamscope.pipeline.offline import stretch_of

_WIDTH = 100
_UNDECIDED = (
    "no sound was clear enough to judge by; record a few seconds of speech or claps, "
    "about a metre away and well off to one side"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    add_start(parser)
    add_seconds(parser)
    parser.add_argument("--leave-out", nargs="+", type=int, default=(), metavar="MIC", help="microphones to pass over")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON")
    add("--output", type=Path, metavar="FIXED.toml", help="write the repaired array")
    add_phases(parser)


def run(args: argparse.Namespace) -> int:
    if args.output:
        check_result(args.output, [*args.files, args.array])
        if args.output.suffix.lower() != ".toml":
            raise InputError(f"--output writes an array file, so its name must end in .toml, not {args.output}")
    recording, array = open_input(args)
    with closing(recording):
        samples = stretch_of(recording, args.start, args.seconds)
        stretch = blocks(recording, samples.start, len(samples))
        if wants_phases(args, array):
            return run_phases(args, recording, stretch, array)
        verdict, warnings = check_recording(stretch, array, recording.sample_rate, tuple(args.leave_out), args.start)
    warn(warnings := [*recording.warnings, *warnings])
    written = args.output and _write(args.output, verdict, array)
    notes = [*verdict.notes, *_limits(verdict, array)]
    if args.json:
        findings = [asdict(finding) for finding in verdict.findings]
        summary = {"fit": round(verdict.fit, 3), "findings": findings, "sources": verdict.sources}
        rest = {"repairable": verdict.repaired is not None, "notes": notes, "warnings": warnings}
        print(json.dumps(summary | rest | {"simulated": recording.simulated}))
        return 0
    print(f"{recording.name}{' (simulated)' if recording.simulated else ''}: {_headline(verdict)}")
    for label, text in [*((found.kind, found.message) for found in verdict.findings), *(("note", n) for n in notes)]:
        print(textwrap.fill(text, _WIDTH, initial_indent=f"  {label:16}", subsequent_indent=" " * 18))
    if verdict.repaired and not written:
        print("Add --output FIXED.toml to write the repaired array.")
    return 0


def _write(path: Path, verdict: Verdict, array: Array) -> bool:
    """A sound array is written as it is, so that a script can go on with the file either way."""
    if not verdict.repaired and (verdict.findings or not verdict.sources):
        reason = "no change to the array file would mend this" if verdict.findings else "nothing could be judged"
        warn([f"{path} was not written: {reason}"])
        return False
    (verdict.repaired or array).save(path)
    say(f"wrote the {'repaired' if verdict.repaired else 'unchanged'} array to {path}")
    return True


def _headline(verdict: Verdict) -> str:
    fit = f" (fit {verdict.fit:.2f})" if verdict.sources else ""
    if count := len(verdict.findings):
        return f"{count} finding{'s' * (count > 1)}{fit}"
    return f"the sound fits the array{fit}" if verdict.sources else "undecided"


def _limits(verdict: Verdict, array: Array) -> list[str]:
    """Say what this sound, or any, could not show."""
    if not verdict.sources:
        return [] if verdict.findings else [_UNDECIDED]
    if verdict.findings and not verdict.repaired:
        return []
    motion = "reversed" if array.axes.kind == "line" else "mirrored or turned"
    limits = [f"no sound can tell this array from the same one {motion}; try a source in a known direction"]
    if len(array) <= len(array.axes.span) + 1:
        limits.append(f"with {len(array)} microphones, almost any order and positions fit some direction")
    return limits
