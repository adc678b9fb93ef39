"""The report's plots. They need no display."""

from typing import TYPE_CHECKING

import numpy as np

import beamkernels
from beamkernels import design
from beamscope.base.units import decibels
from beamscope.study.beams import Comparison
from beamscope.study.matrices import ENTRY_COLOURS, EXPANSIONS, ZERO_COLOUR, distances, is_multiplier_free, picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = ("patterns.png", "beams.png", "matrices.png", "expansion.png")

_SIDES = {"approx": ("Approximate", "#E69F00"), "exact": ("Exact", "#0072B2")}
_FLOOR_DB = -40


def all_figures(comparison: Comparison) -> dict[str, "Figure"]:
    """Return the figures by file name."""
    return dict(zip(NAMES, (_patterns(comparison), _beams(comparison), _matrices(), _expansion()), strict=True))


def _figure(title: str, height_in: float) -> "Figure":
    from matplotlib.figure import Figure  # slow to import, and most reports have no plots

    figure = Figure(figsize=(10, height_in), dpi=120, layout="constrained")
    figure.suptitle(title)
    return figure


def _conditions(comparison: Comparison) -> str:
    return f"{len(comparison.layout.array)} microphones at {comparison.frequency_hz:.0f} Hz"


def _patterns(comparison: Comparison) -> "Figure":
    figure, cut = _figure(f"The 32 beam patterns of {_conditions(comparison)}", 6), comparison.layout.cut
    for axes, (side, beams) in zip(figure.subplots(2, sharex=True), comparison.sides.items(), strict=True):
        name, colour = _SIDES[side]
        axes.plot(cut.angles_deg, decibels(beams.power).T, color=colour, linewidth=0.6)
        axes.set(title=name, ylabel="Gain (dB)", xlim=cut.angles_deg[[0, -1]], ylim=(_FLOOR_DB, 1))
        axes.grid(alpha=0.3)
    axes.set_xlabel(f"Angle {cut.name} (°)")
    return figure


def _beams(comparison: Comparison) -> "Figure":
    figure = _figure(f"Each beam of {_conditions(comparison)}", 7)
    rows = {"side_lobe_db": "Side lobe (dB)", "pointing_error_deg": "Pointing error (°)", "gain_loss_db": "Loss (dB)"}
    for axes, (name, label) in zip(figure.subplots(3, sharex=True), rows.items(), strict=True):
        for (side, beams), marker in zip(comparison.sides.items(), "ox", strict=True):
            axes.plot(getattr(beams, name).round(3), marker, color=_SIDES[side][1], label=_SIDES[side][0])
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    axes.set_xlabel("Beam")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _matrices() -> "Figure":
    from matplotlib.patches import Patch

    figure = _figure("The approximate matrix and its factors: F̂ = W8 ⋯ W1", 10.5)
    named = {"F̂": beamkernels.matrix(), **{f"W{n}": factor for n, factor in enumerate(beamkernels.factors(), 1)}}
    for axes, (name, matrix) in zip(figure.subplots(3, 3).flat, named.items(), strict=True):
        axes.imshow(picture(matrix), interpolation="nearest")
        axes.set(title=name, xticks=[0, 16, 31], yticks=[0, 16, 31])
    key = [Patch(color=colour, label=entry) for entry, colour in {"0": ZERO_COLOUR, **ENTRY_COLOURS}.items()]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure


def _expansion() -> "Figure":
    figure, best = _figure("The design search", 4), design.search()
    axes = figure.subplots()
    axes.axvspan(best.lowest_expansion, best.highest_expansion, color="0.9", label="The paper's matrix")
    shifted = [each for each in EXPANSIONS if not is_multiplier_free(design.rounded_dft(each))]
    axes.axvspan(shifted[0], shifted[-1], fill=False, hatch="/", color="0.8", label="Parts of ±2: outside the search")
    axes.step(EXPANSIONS, distances(), where="mid", color=_SIDES["approx"][1])
    axes.set(xlabel="Expansion factor", ylabel="Frobenius distance to the unitary DFT", ylim=(0, None))
    axes.set_xlim(np.min(EXPANSIONS), np.max(EXPANSIONS))
    axes.legend()
    return figure
