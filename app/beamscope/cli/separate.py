"""`beamscope separate`: write each tracked source as mono audio, and who sounded when."""

import argparse
from contextlib import closing
from pathlib import Path

from beamscope.api.separation import write_separation
from beamscope.base.messages import warn
from beamscope.cli.faults import ending_on_signals
from beamscope.cli.inputs import add_recording, open_background, open_input
from beamscope.cli.options import add_analysis, add_background, add_seconds, add_start, settings_from
from beamscope.cli.progress import compile_notice, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser)
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="FOLDER", help="for source-N.wav, turns.csv and turns.rttm")
    add("--overwrite", action="store_true", help="replace an earlier separation in that folder")
    add_start(parser)
    add_seconds(parser)
    add_background(parser)
    add_analysis(parser)


def run(args: argparse.Namespace) -> int:
    settings, inputs = settings_from(args), [*args.files, args.array, args.background]
    recording, array = open_input(args)
    with (
        ending_on_signals(),
        closing(recording),
        open_background(args) as background,
        compile_notice(),
        progress_bar() as bar,
    ):
        how = {"start_s": args.start, "seconds": args.seconds, "background": background, "on_progress": bar}
        separation = write_separation(recording, array, settings, args.output, args.overwrite, inputs=inputs, **how)
    warn(separation.warnings)
    print(f"Wrote {args.output}{' (simulated)' if recording.simulated else ''}: turns.csv, turns.rttm")
    for track in separation.tracks:
        turns = [turn.end_s - turn.start_s for turn in separation.turns if turn.source_id == track.source_id]
        parts = track.direction_dict().items()
        direction = "  ".join(f"{key.removesuffix('_deg')} {degrees:6.1f}°" for key, degrees in parts)
        sounded = f"{sum(turns):.1f} s in {len(turns)} turn{'s' * (len(turns) > 1)}{', steady' * track.steady}"
        print(f"  {separation.files[track.source_id].name:14} {direction}  {sounded}")
    return 0
