"""What `report --array` says that each side costs."""

from beamscope import Array
from beamscope.cli import main
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.study.cost import cost_of


def test_a_line_of_32_takes_two_passes_of_the_papers_348_additions():
    plan = Plan.of(Array.load("ula32"), 48000, Settings())
    snapshots = len(plan.bins) * 48000 / 512
    approx, exact = (cost.steps for cost in cost_of(plan).values())
    assert approx["Transforms"] == (round(snapshots * 2 * 348), 0)
    assert exact["Transforms"].multiplications > 0
    assert approx["Rotations"].multiplications == round(snapshots * 2 * 31 * 4)  # the first microphone is never turned
    assert approx["Fit of the lags"].multiplications == round(snapshots / 3 * 64 * 16)  # of signed sums of four beams


def test_the_report_prints_both_sides(capsys):
    assert main(["report", "--array", "matrix-creator"]) == 0
    printed = capsys.readouterr().out
    assert "Fit of the lags" in printed and "Cross-spectra" in printed
