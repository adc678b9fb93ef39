"""Today's answers to explicit options are those of release 0.1.0, whose files in data/ are never rewritten."""

import json

import numpy as np
import pytest

from support import released
from support.released import DATA

PRINTED = json.loads((DATA / "answers.json").read_text())

# The exact side is a textbook formula, which no change may move.
EXACT_DEG = 0.15
EXACT_DB = 0.05
# The approximate side depends on which beams are used and how they are compensated. In the release the sides of `das`
# and `phat` were up to 0.1° and 0.1 dB apart.
APPROX_DEG = 0.3
APPROX_DB = 0.2
# The release's approximate `mvdr`, `music` and `votes` were the exact ones over again. Really approximate ones differ,
# as do exact ones in a reduced beamspace, most of all in the heights of their needle peaks.
BEAMSPACE_ESTIMATORS = ("mvdr", "music", "votes")
BEAMSPACE_DEG = 0.6
BEAMSPACE_DB = 1.5


def stored(kind, case):
    with np.load(DATA / "answers.npz") as answers:
        return {key.split("/")[2]: answers[key] for key in answers if key.startswith(f"{kind}/{case}/")}


@pytest.fixture(scope="module", params=released.ANALYSES)
def analysis(request, tmp_path_factory):
    return request.param, *released.analysis(request.param, tmp_path_factory.mktemp("analysis"))


def test_sources(analysis):
    case, printed, _, _ = analysis
    then = PRINTED["analyze"][case]
    assert set(then) <= set(printed)
    assert (printed["compensated"], printed["simulated"]) == (then["compensated"], True)
    if not case.endswith(BEAMSPACE_ESTIMATORS):
        assert printed["path"] == then["path"]
    for side, degrees, level_db in (("exact", EXACT_DEG, EXACT_DB), ("approx", APPROX_DEG, APPROX_DB)):
        degrees = BEAMSPACE_DEG if case.endswith(BEAMSPACE_ESTIMATORS) else degrees
        for source, old in zip(printed[side]["sources"], then[side]["sources"], strict=True):
            for key, value in old.items():
                assert source[key] == pytest.approx(value, abs=level_db if key == "level_db" else degrees), (side, key)


def test_spectrum(analysis):
    case, _, spectrum, _ = analysis
    then = stored("spectrum", case)
    assert list(spectrum)[: len(then)] == list(then)
    for name, old in then.items():
        errors = np.abs(spectrum[name] - old)
        if name.endswith("_deg"):
            assert errors.max() < 0.01
        elif case.endswith(BEAMSPACE_ESTIMATORS):
            assert np.percentile(errors[old > old.max() - 40], 90) < BEAMSPACE_DB, name
        else:
            assert errors.max() < (EXACT_DB if name == "exact_db" else APPROX_DB), name


def test_track(analysis):
    """The same sources over much the same time. Their numbers, and how soon they are confirmed, may differ."""
    case, _, _, track = analysis
    then = stored("track", case)
    assert list(track)[: len(then)] == list(then)
    for old, new in zip(by_direction(then), by_direction(track), strict=True):
        assert new["time_s"][0] < old["time_s"][0] + 0.25 and new["time_s"][-1] > old["time_s"][-1] - 0.15
        for name in list(then)[2:]:
            assert np.median(new[name]) == pytest.approx(np.median(old[name]), abs=0.5 if name == "level_db" else 1.5)


def by_direction(table):
    numbers, angle = table["source_id"], list(table)[2]
    tracks = [{name: column[numbers == number] for name, column in table.items()} for number in set(numbers)]
    return sorted(tracks, key=lambda track: np.median(track[angle]))


@pytest.mark.parametrize("case", released.EXTRACTIONS)
def test_extract(case, tmp_path):
    now, then = released.extraction(case, tmp_path), stored("extract", case)
    assert now["format"].tolist() == then["format"].tolist()
    error_db = 10 * np.log10(np.mean((now["samples"] - then["samples"]) ** 2) / np.mean(then["samples"] ** 2) + 1e-20)
    assert error_db < (-40 if case.endswith("das") else -15)  # what mvdr leaves of the rival depends on its framing


@pytest.mark.parametrize("case", released.BEAMFORMERS)
def test_beamformer(case):
    (path, now), then = released.beamforming(case), stored("beamformer", case)
    assert (path, list(now)) == (PRINTED["path"][case], list(then))
    for name, old in then.items():
        # With a focus, the release's exact side blended sectors, and was itself up to 0.2% off the textbook's.
        focused = "focus_m" in released.BEAMFORMERS[case][1]
        share_of_peak = {"approx": 1e-2, "exact": 2e-3 if focused else 1e-3}.get(name, 1e-4)
        assert now[name].shape == old.shape, name
        np.testing.assert_allclose(now[name], old, rtol=0, atol=share_of_peak * np.abs(old).max(), err_msg=name)
