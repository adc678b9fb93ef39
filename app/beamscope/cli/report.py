"""`beamscope report`: what the approximate transform costs, and what it does to beams."""

import argparse
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.outputs import check_result, replacing
from beamscope.cli.options import add_array, positive
from beamscope.geometry.array import Array
from beamscope.geometry.limits import default_band_hz
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.study import figures, vectors
from beamscope.study.beams import Comparison, compare
from beamscope.study.layouts import HIGHEST_HZ, layouts_of, reference_layout
from beamscope.study.report import beam_table, cost_tables, transform_report

_DEFAULT_BITS = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_array(parser)
    add("--frequency", type=positive, metavar="HZ", help="of the array's beams (default: the top of its default band)")
    add("--plots", type=Path, metavar="FOLDER", help="write the patterns, the matrices and the design search as PNG")
    add("--vectors", type=Path, metavar="OUT.csv", help="write integer inputs and outputs, to check a hardware design")
    add("--bits", type=int, metavar="N", help=f"the width of the vectors' inputs (default: {_DEFAULT_BITS})")
    add("--overwrite", action="store_true", help="replace outputs that exist")


def run(args: argparse.Namespace) -> int:
    _check(args)
    sections = [transform_report()]
    if args.array:
        array = Array.load(args.array)
        comparisons = _comparisons(array, args.frequency)
        sections += [beam_table(comparison, array.name) for comparison in comparisons]
        sections.append(cost_tables(Plan.of(array, array.sample_rate or 48000, Settings())))
    else:
        comparisons = [compare(*reference_layout())]
    written = []
    if args.plots:
        args.plots.mkdir(parents=True, exist_ok=True)
        for name, figure in figures.all_figures(comparisons[0]).items():
            with replacing(args.plots / name) as draft:
                figure.savefig(draft)
            written.append(args.plots / name)
    if args.vectors:
        with replacing(args.vectors) as draft:
            vectors.write_vectors(draft, args.bits or _DEFAULT_BITS)
        written.append(args.vectors)
    print("\n\n".join(filter(None, [*sections, "\n".join(f"Wrote {path}" for path in written)])))
    return 0


def _check(args: argparse.Namespace) -> None:
    if args.frequency and not args.array:
        raise InputError("--frequency is for an array's beams; give --array too")
    if args.frequency and not 1 <= args.frequency <= HIGHEST_HZ:
        raise InputError(f"--frequency must be 1 to {HIGHEST_HZ} Hz, not {args.frequency:g}")
    if args.bits is not None:
        if not args.vectors:
            raise InputError("--bits is for the test vectors; give --vectors too")
        vectors.check_bits(args.bits)
    outputs = [args.vectors] if args.vectors else []
    if args.plots and args.plots.is_dir():
        outputs += [args.plots / name for name in figures.NAMES]
    elif args.plots and args.plots.exists():
        raise InputError(f"--plots needs a folder, but {args.plots} is a file")
    elif args.plots and args.vectors and args.vectors.parent == args.plots:
        return  # both go into a folder that is yet to be made
    for path in outputs:
        check_result(path, [args.array], overwrite=args.overwrite)


def _comparisons(array: Array, frequency_hz: float | None) -> list[Comparison]:
    highest_hz = default_band_hz(array, 48000)[1]
    frequency_hz = frequency_hz or highest_hz
    return [compare(layout, frequency_hz) for layout in layouts_of(array, max(highest_hz, frequency_hz))]
