"""A table that a release read rightly is still read."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from beamscope.array_files.listings import parse_table
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from support.tables import table

READERS = {
    "1e0c375": "from beamscope.geometry.table import parse_table\nread = lambda text: parse_table(text).positions",
    "b3543ed": "from beamscope.array_files.listings import parse_table\nread = lambda t: parse_table(t)['positions']",
}
READ_ALL = """
import json, sys
for text in json.load(sys.stdin):
    try:
        print(json.dumps(read(text).tolist()))
    except ValueError:
        print("null")
"""


def verdict(positions, right):
    if positions is None:
        return "refused"
    return "right" if np.shape(positions) == right.shape and np.allclose(positions, right, atol=1e-9) else "wrong"


def positions_now(text):
    try:
        return parse_table(text)["positions"]
    except InputError:
        return None


@pytest.fixture(scope="module")
def tables():
    """Each table's text and positions, and today's verdict."""
    return [(text, right, verdict(positions_now(text), right)) for right, text in map(table, range(600))]


@pytest.mark.parametrize("release", READERS)
def test_generated_tables_against_a_releases_own_reader(release, tables, tmp_path):
    root = Path(__file__).parents[2]
    archive = ["git", "archive", "--output", tmp_path / "app.zip", f"{release}:app"]
    if not (root / ".git").exists() or subprocess.run(archive, cwd=root, capture_output=True).returncode:
        pytest.skip("needs the repository's history")
    lines = subprocess.check_output(
        [sys.executable, "-c", READERS[release] + READ_ALL],
        input=json.dumps([text for text, _, _ in tables]).encode(),
        env=os.environ | {"PYTHONPATH": str(tmp_path / "app.zip")},
    ).splitlines()
    then = [verdict(json.loads(line), right) for line, (_, right, _) in zip(lines, tables, strict=True)]
    assert 400 < then.count("right") < sum(now == "right" for _, _, now in tables)
    worse = [(text, now) for (text, _, now), was in zip(tables, then, strict=True) if was == "right" != now]
    assert len(worse) <= 2, worse  # a title such as "2024" or "Gain -6 dB" can pass for a faulty microphone
    assert all(now == "refused" for _, now in worse)


def test_the_reported_tables(shared):
    folder = shared / "cases" / "tables"
    three = [[0, 0, 0], [0.04, 0, 0], [0.08, 0.01, 0]]
    right = dict.fromkeys(["card-labels", "dotted-labels", "skipped-number"], three)
    right |= dict.fromkeys(["footer", "numbered-axes", "semicolons"], (*three, [0, 0.06, 0]))
    for name, positions in right.items():
        array = Array.load(folder / f"{name}.csv")
        assert (verdict(array.positions, np.array(positions)), array.warnings) == ("right", ()), name
    doubts = {"three-by-three.csv": "columns", "source-row.csv": "Source 1", "unit-key.json": "uom"}
    for name, doubt in (doubts | {"channel-map.json": "channelMap"}).items():
        assert doubt in Array.load(folder / name).warnings[0]
    assert Array.load(folder / "temperature.json").speed_of_sound == 331.3
