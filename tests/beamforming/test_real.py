"""Real arrays in real rooms."""

import pytest

from support.fields import summary
from support.real import real_cases, true_angles_deg, turn_deg


@pytest.mark.parametrize(
    ("prefix", "count", "limit_deg"),
    [
        ("line32-room", 3, 3.5),
        ("line32-near", 3, 3.5),
        ("square4-talkers", 2, 3),
        ("kinect-mono", 1, 2),
        ("ring16", 1, 6),
    ],
)
def test_one_source_with_phat(shared, prefix, count, limit_deg):
    cases = [found for found in real_cases(shared / "real", prefix) if len(found[0]["truth"]) == 1]
    assert len(cases) == count
    for case, array, samples, rate in cases:
        focus_m = case["range_m"] if prefix == "line32-near" else None
        result = summary(array, samples, rate, estimator="phat", band=tuple(case["band_hz"]), focus_m=focus_m)
        approx, exact = (side.sources[0].direction[0] for side in result.sides.values())
        assert result.path == "fast"
        assert turn_deg(approx, true_angles_deg(case)[0]) < limit_deg
        assert turn_deg(approx, exact) < 0.5


def test_near_sources_get_a_warning(shared):
    results = [summary(a, x, rate, estimator="das") for _, a, x, rate in real_cases(shared / "real", "line32-near")]
    assert ["near source" in result.warnings[-1] for result in results] == [True] * 3


def test_votes_count_the_talkers(shared):
    hits = false = 0
    for case, array, samples, rate in real_cases(shared / "real", "square4-talkers"):
        sources = summary(array, samples, rate, estimator="votes", band=tuple(case["band_hz"])).approx.sources
        found = sum(any(turn_deg(s.direction[0], truth) <= 10 for s in sources) for truth in true_angles_deg(case))
        hits, false = hits + found, false + len(sources) - found
    assert hits >= 11
    assert false <= 1
