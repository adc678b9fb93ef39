"""Third-octave levels and A-weighting, against theory and the standards' tables."""

import csv

import numpy as np
import pytest

from beamscope.frontend.bands import OCTAVES, THIRD_OCTAVES
from beamscope.frontend.weighting import a_weights
from beamscope.io.results.levels import band_table
from beamscope.io.results.tables import measurement_sheets, source_rows, write_sheets
from support.fields import RATE, line, ring, summary, tone, vector

# IEC 61672-1, table 3: dB at the exact centre of each third octave from 10 Hz to 20 kHz.
A_TABLE_DB = [
    *(-70.4, -63.4, -56.7, -50.5, -44.7, -39.4, -34.6, -30.2, -26.2, -22.5, -19.1, -16.1, -13.4, -10.9, -8.6, -6.6),
    *(-4.8, -3.2, -1.9, -0.8, 0.0, 0.6, 1.0, 1.2, 1.3, 1.2, 1.0, 0.5, -0.1, -1.1, -2.5, -4.3, -6.6, -9.3),
]


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def flat_noise(array, direction, seconds=2):
    """White noise of −20 dBFS with random phases and equal sizes, so that a short piece has no random error."""
    frequencies_hz = np.fft.rfftfreq(seconds * RATE, 1 / RATE)
    turns = np.random.default_rng(0).random(len(frequencies_hz))
    turns = turns + np.outer(array.centred_m @ vector(direction) / 343, frequencies_hz)
    samples = np.fft.irfft(np.exp(2j * np.pi * turns)).T
    return 0.1 * samples / samples.std()


def test_a_weighting_is_the_standards():
    assert 10 * np.log10(a_weights(1000 * 10 ** (np.arange(-20, 14) / 10))) == pytest.approx(A_TABLE_DB, abs=0.051)


def test_bands_have_their_usual_names_and_edges():
    assert [band.centre_hz for band in OCTAVES[:11]] == [16, 31.5, 63, 125, 250, 500, 1000, 2000, 4000, 8000, 16000]
    named = {band.label: band[1:] for band in THIRD_OCTAVES}
    assert named["315 Hz"] == pytest.approx((281.8, 354.8), abs=0.05)
    assert named["12.5 kHz"] == pytest.approx((11220, 14125), abs=0.5)


@pytest.mark.parametrize(("array", "direction"), [(line(8), 20), (ring(7, 0.2), (70, 40))])
def test_third_octaves_of_white_noise(array, direction):
    result = summary(array, flat_noise(array, direction), band=(89, 11230), source_count=1)
    for side in result.sides.values():
        table = band_table(result, side.sources)
        centres_hz = 1000 * 10 ** (np.arange(-10, 11) / 10)
        theory_db = -20 + 10 * np.log10(centres_hz * (10**0.05 - 10**-0.05) / (RATE / 2))
        assert all(table.whole)
        assert table.levels_db[0] == pytest.approx(theory_db, abs=0.2)


def test_the_tables_of_a_calibrated_tone(tmp_path):
    samples = tone(line(8), 20, 500, amplitude=0.1 * 2**0.5)
    result = summary(line(8), samples, band=(300, 4000), full_scale_db_spl=120, source_count=1)
    write_sheets(tmp_path / "bands.csv", measurement_sheets(result))
    bands = {row["centre_hz"]: row for row in rows(tmp_path / "bands.csv")}
    assert list(bands["500"])[:4] == ["source", "centre_hz", "own_level_db", "spl_db"]
    assert [name for name, row in bands.items() if row["whole"] == "0"] == ["315", "4000"]
    assert (bands["315"]["low_hz"], bands["4000"]["high_hz"]) == ("300", "4000")
    assert float(bands["500"]["spl_db"]) == pytest.approx(100, abs=0.4)
    assert sum(10 ** (float(row["own_level_db"]) / 10) for row in bands.values()) == pytest.approx(0.01, rel=0.01)
    write_sheets(tmp_path / "sources.csv", {"Sources": source_rows(result)})
    for row, name in zip(rows(tmp_path / "sources.csv"), ("approx", "exact"), strict=True):
        assert (row["transform"], row["source"]) == (name, "1")
        assert (float(row["spl_db"]), float(row["spl_dba"])) == pytest.approx((100, 96.8), abs=0.1)
