"""The transform's report as text. Every figure is computed, and the counts come from the kernels themselves."""

import textwrap
from collections.abc import Sequence

import numpy as np

import beamkernels
from beamkernels import counts, design
from beamscope.base.tables import aligned
from beamscope.frontend.window import hann
from beamscope.plan.plan import Plan
from beamscope.study.beams import Comparison, compare, format_figure, worst
from beamscope.study.cost import cost_of
from beamscope.study.layouts import BEAM_COUNT, reference_layout
from beamscope.study.vectors import growth_bits

FIGURE_HEADINGS = ("Beam", "Looks (°)", "Side lobe (dB)", "Exact's (dB)", "Pointing error (°)", "Gain loss (dB)")


def transform_report() -> str:
    """Return the design, the operation counts and the beams' quality."""
    return "\n\n".join([_design(), *_complexity(), _quality()])


def beam_table(comparison: Comparison, name: str) -> str:
    """Return the figures of each beam that looks somewhere."""
    figures = comparison.figures()
    rows = [
        [str(beam), *map(format_figure, rest)]
        for beam, *rest in zip(*figures.values(), strict=True)
        if not np.isnan(rest[0])
    ]
    title = f"Beams of {name} at {comparison.frequency_hz:.0f} Hz, {comparison.layout.cut.name}"
    return _table(f"{title}\n{textwrap.fill(comparison.layout.note, 100)}", FIGURE_HEADINGS, rows)


def cost_tables(plan: Plan) -> str:
    """Return what each side's beams cost with the plan's settings."""
    low_hz, high_hz = plan.band_hz
    how = f"{low_hz:g} to {high_hz:g} Hz at {plan.sample_rate / 1000:g} kHz"
    tables = []
    for side, cost in cost_of(plan).items():
        steps = (*cost.steps.items(), ("All", cost.total))
        rows = [(step, f"{count.multiplications / 1e6:.2f}", f"{count.additions / 1e6:.2f}") for step, count in steps]
        title = f"Cost of the {side} side's beams on {plan.array.name}, {how}\n{cost.method.capitalize()}"
        tables.append(_table(title, ("Millions a second", "Real multiplications", "Real additions"), rows))
    return "\n\n".join(tables)


def _design() -> str:
    best = design.search()
    agrees = "is" if np.array_equal(best.matrix, beamkernels.matrix()) else "IS NOT"
    return (
        "The 32-point approximate DFT (R. J. Cintra, An Approximation for the 32-point Discrete Fourier Transform)\n"
        f"Expansion factors from {best.lowest_expansion:.2f} to {best.highest_expansion:.2f} give the least Frobenius "
        f"distance to the unitary DFT, {best.distance:.4f}.\nThat matrix {agrees} the product of the eight factors."
    )


def _complexity() -> list[str]:
    def methods(title: str, *named: tuple[str, counts.Count]) -> str:
        rows = [(name, count.multiplications, count.additions) for name, count in named]
        return _table(title, ("Method", "Real multiplications", "Real additions"), rows)

    fast, exact, stages = "Approximate DFT, fast algorithm", "Exact DFT, fast algorithm", counts.by_stage()
    return [
        methods(
            "Arithmetic complexity, real input",
            ("Approximate DFT, directly", counts.direct()),
            (fast, counts.fast(complex_input=False)),
            (exact, counts.exact(complex_input=False)),
        ),
        _table(
            "Arithmetic complexity of each factor, real input",
            ("Operation", *(f"W{number}" for number in range(1, len(stages) + 1))),
            [
                ("Real multiplications", *(stage.multiplications for stage in stages)),
                ("Real additions", *(stage.additions for stage in stages)),
            ],
        ),
        methods(
            "Arithmetic complexity, complex input",
            (fast, counts.fast(complex_input=True)),
            (exact, counts.exact(complex_input=True)),
        )
        + f"\n  Outputs are {growth_bits(False)} bits wider than real input, and {growth_bits(True)} than complex.",
    ]


def _quality() -> str:
    layout, frequency_hz = reference_layout()
    plain = compare(layout, frequency_hz).sides.values()
    tapered = compare(layout, frequency_hz, taper=hann(BEAM_COUNT)).sides.values()
    energies = [np.sum(np.abs(matrix) ** 2, axis=1).round() for matrix in (beamkernels.matrix(), design.dft_matrix())]
    rows = [
        ("Worst side lobe (dB)", *(format_figure(worst(side.side_lobe_db)) for side in plain)),
        ("Worst spur under a Hann taper (dB)", *(format_figure(worst(side.side_lobe_db)) for side in tapered)),
        ("Worst loss of array gain (dB)", *(format_figure(worst(side.gain_loss_db)) for side in plain)),
        ("Worst pointing error (°)", *(format_figure(worst(np.abs(side.pointing_error_deg))) for side in plain)),
        ("Row energies", *(", ".join(f"{energy:.0f}" for energy in np.unique(each)) for each in energies)),
    ]
    return _table(f"Beams of {layout.note.rstrip('.')}", ("Figure", "Approximate", "Exact"), rows)


def _table(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return f"{title}\n{aligned([headings, *rows])}"
