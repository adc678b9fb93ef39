"""`beamscope hardware`: the approximate transform and an FFT as Verilog, and what each costs."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from beamscope.base.errors import InputError
from beamscope.base.messages import say
from beamscope.base.outputs import check_result, replacing
from beamscope.base.tables import aligned
from beamscope.cli.progress import progress_bar
from beamscope.hardware import designs, synthesis, testbench, verilog
from beamscope.hardware.summary import summarise

_SUMMARY_VERSION = 1
FILE_NAMES = ("adft32.v", "fft32.v", *testbench.FILE_NAMES, "summary.json")
_ROWS = {
    "adders": "Adders",
    "latency": "Levels (clocks of latency)",
    "register_bits": "Register bits",
    "widths": "Widest adder, by level",
    "leakage_db": "Worst leakage (dB)",
    "error_db": "Error against the DFT (dB)",
    "luts": "iCE40 LUTs",
    "flip_flops": "iCE40 flip-flops",
}

Figures = dict[str, dict[str, Any]]  # by module, then by the keys of _ROWS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--bits", type=int, default=16, metavar="N", help="of each input's real and imaginary part (default: 16)")
    add("--twiddle-bits", type=int, default=8, metavar="T", help="the FFT's twiddles' fraction bits (default: 8)")
    add("--output", type=Path, metavar="FOLDER", help="write both modules, a test bench and summary.json")
    add("--synthesize", action="store_true", help="count LUTs and flip-flops with Yosys, which takes a minute or so")
    add("--overwrite", action="store_true", help="replace outputs that exist")


def run(args: argparse.Namespace) -> int:
    if args.output:
        _check_folder(args.output, args.overwrite)
    adft, fft = designs.adft32(args.bits), designs.fft32(args.bits, args.twiddle_bits)
    modules = {design.name: verilog.module(design) for design in (adft, fft)}
    figures = {design.name: asdict(summarise(design)) for design in (adft, fft)}
    if args.synthesize:
        for name, text in modules.items():
            figures[name] |= asdict(_synthesize(name, text))

    print(f"{adft.input_bits} bits in, {adft.output_bits} out; the FFT's twiddles have {args.twiddle_bits} bits")
    print(_table(figures))
    if not args.output:
        say("nothing was written; give --output FOLDER for the Verilog")
        return 0
    widths = {"input_bits": adft.input_bits, "output_bits": adft.output_bits, "twiddle_bits": args.twiddle_bits}
    summary = json.dumps({"version": _SUMMARY_VERSION, **widths, **figures}, indent=2) + "\n"
    files = {f"{name}.v": text for name, text in modules.items()} | testbench.files(adft, fft)
    _write(args.output, files | {"summary.json": summary})
    return 0


def _check_folder(folder: Path, overwrite: bool) -> None:
    if str(folder) == "-":
        raise InputError("--output needs a folder's name in place of -")
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"--output needs a folder, but {nearest} is a file")
    if nearest == folder:
        for name in FILE_NAMES:
            check_result(folder / name, overwrite=overwrite)


def _synthesize(name: str, text: str) -> synthesis.Area:
    say(f"synthesising {name} with {synthesis.find_yosys()}")
    with progress_bar() as bar:
        return synthesis.synthesize(text, bar)


def _table(figures: Figures) -> str:
    def cell(value: object) -> str:
        if isinstance(value, list):
            return " ".join(map(str, value))
        return f"{value:.1f}" if isinstance(value, float) else str(value)

    adft, fft = figures.values()
    rows = [("", *figures), *((_ROWS[key], cell(adft[key]), cell(fft[key])) for key in adft)]
    return aligned(rows, left=3)


def _write(folder: Path, files: dict[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        with replacing(folder / name) as draft:
            draft.write_text(text, encoding="utf-8")
    print(f"Wrote {folder}: {', '.join(files)}")
