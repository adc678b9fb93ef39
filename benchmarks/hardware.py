"""The approximate transform's area against FFTs of several twiddle widths, by Yosys. It draws the manual's plot."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from beamkernels.factorisation import SIZE
from beamscope.base.errors import InputError
from beamscope.hardware import designs, verilog
from beamscope.hardware.summary import Summary, summarise
from beamscope.hardware.synthesis import Area, find_yosys, synthesize
from benchmarks import ROOT
from benchmarks.timing import print_table

_BITS = 8
_TWIDDLE_BITS = (2, 3, 4, 6, 8, 12)
_TARGET_TWIDDLE_BITS, _TARGET_SAVING = 8, 0.35
_PLOT = ROOT / "docs" / "images" / "hardware.png"

_DETECTOR = """
module power (input clk, input signed [{bits}-1:0] re, im, output reg [2*{bits}-1:0] power);
  always @(posedge clk) power <= re * re + im * im;
endmodule
"""


@dataclass(frozen=True)
class Measured:
    summary: Summary
    area: Area


def measure(design: designs.Design) -> Measured:
    return Measured(summarise(design), synthesize(verilog.module(design)))


def plot(adft: Measured, ffts: dict[int, Measured]) -> Figure:
    figure = Figure(figsize=(7, 3.8), dpi=120, layout="constrained")
    axes = figure.subplots()
    points = {bits: (fft.summary.leakage_db, fft.area.luts) for bits, fft in ffts.items()}
    axes.plot(*zip(*points.values(), strict=True), "o-", color="#0072B2", label="FFT, by the twiddles' bits")
    for bits, point in points.items():
        offset = (-3, -14) if bits == min(points) else (4, 6)  # the two crudest nearly coincide
        axes.annotate(str(bits), point, xytext=offset, textcoords="offset points", color="#0072B2")
    axes.plot(adft.summary.leakage_db, adft.area.luts, "D", color="#E69F00", label="The approximation")
    axes.set(xlabel="Worst leakage (dB)", ylabel="iCE40 LUTs", title=f"32 complex inputs of {_BITS} bits, every clock")
    axes.set(xlim=(None, 0), ylim=(0, 1.12 * max(fft.area.luts for fft in ffts.values())))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    return figure


def run() -> None:
    try:
        find_yosys()
    except InputError as error:
        print(f"No hardware: {error}.")
        return
    design = designs.adft32(_BITS)
    adft = measure(design)
    ffts = {bits: measure(designs.fft32(_BITS, bits)) for bits in _TWIDDLE_BITS}
    detector_luts = synthesize(_DETECTOR.format(bits=design.output_bits)).luts

    def saving(rival: Measured, shared_luts: int = 0) -> float:
        return 1 - (adft.area.luts + shared_luts) / (rival.area.luts + shared_luts)

    def row(name: str, one: Measured) -> list[object]:
        cost = [one.summary.adders, one.summary.latency, one.area.luts, one.area.flip_flops]
        accuracy = [f"{one.summary.leakage_db:.1f}", f"{one.summary.error_db:.1f}"]
        savings = ["" if one is adft else f"{saving(one, luts):.0%}" for luts in (0, SIZE * detector_luts)]
        return [name, *cost, *accuracy, *savings]

    headings = [f"{_BITS} bits in", "Adders", "Levels", "LUTs", "Flip-flops", "Leakage (dB)", "Error (dB)"]
    rows = [row("F̂", adft), *(row(f"FFT, {bits}-bit twiddles", fft) for bits, fft in ffts.items())]
    print_table([*headings, "LUTs that F̂ saves", "With detectors"], rows)
    saved = saving(ffts[_TARGET_TWIDDLE_BITS])
    verdict = f"target {_TARGET_SAVING:.0%}: {'met' if saved >= _TARGET_SAVING else 'MISSED'}"
    print(f"\nAgainst {_TARGET_TWIDDLE_BITS}-bit twiddles F̂ saves {saved:.1%} ({verdict}).")
    print(f"A power detector takes {detector_luts} LUTs a beam.")
    plot(adft, ffts).savefig(_PLOT)
    print(f"Wrote {_PLOT.relative_to(ROOT)}")
