"""The table in docs/talkers.md is what the code does."""

import re
from pathlib import Path

import numpy as np
import pytest

from beamscope.geometry.array import Array
from beamscope.plan.settings import Settings
from beamscope.separation.extraction import Extraction
from support.waves import InMemory, noise_wave, signal_over_error_db

PAGE = (Path(__file__).parents[2] / "docs/talkers.md").read_text(encoding="utf-8").replace("−", "-")
ROWS = re.findall(r"(?m)^\| `([\w-]+)` \| ([\d, ]+) \| ([\d, ]+) \|(.*)\|$", PAGE)


@pytest.mark.parametrize("row", range(4))
def test_the_documented_signal_over_error(row):
    name, *directions, stated = ROWS[row]
    wanted, rival = (tuple(map(float, text.split(","))) for text in directions)
    array = Array(Array.load(name).positions)
    source, samples = noise_wave(array.positions, array.axes.vectors(wanted), seed=1, band=(500, 4000))
    louder = 10**0.5 * noise_wave(array.positions, array.axes.vectors(rival), seed=2, band=(500, 4000))[1]
    noise = np.random.default_rng(3).standard_normal(samples.shape)
    beams = [
        np.concatenate(list(Extraction(InMemory(mixture), array, wanted, Settings(estimator=method)).blocks()))
        for mixture in (samples + noise, samples + louder + 10**-1.5 * noise)
        for method in ("das", "mvdr")
    ]
    measured = [signal_over_error_db(source, beam) for beam in beams]
    assert measured == pytest.approx([float(cell) for cell in stated.split("|")], abs=0.1)
