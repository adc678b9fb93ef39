"""Seeded property tests: whatever is written comes back, and damage ends in an InputError or in the right array."""

import contextlib
import csv
import io
import re

import numpy as np
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from beamscope.array_files import foreign, listings
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array

seeded = settings(max_examples=60, derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
UNITS_M = {"m": 1, "cm": 0.01, "mm": 0.001}


def as_array(read):
    return lambda text, origin="text": Array.described(read(text, origin), origin)


parse_table, from_acoular_xml, from_odas_cfg = map(
    as_array, (listings.parse_table, foreign.from_acoular_xml, foreign.from_odas_cfg)
)


@st.composite
def positions_m(draw):
    """Distinct points on a grid of 0.1, 1 or 10 mm, within 2 m, in one to three dimensions."""
    steps = draw(st.sampled_from([100, 1000, 10_000]))
    point = st.tuples(*[st.integers(-2 * steps, 2 * steps)] * draw(st.integers(1, 3)))
    return np.array(draw(st.lists(point, min_size=2, max_size=9, unique=True))) / steps


@st.composite
def sheets(draw, with_header):
    """Positions, and their text as a spreadsheet in some locale would save it."""
    points = draw(positions_m())
    unit = draw(st.sampled_from(list(UNITS_M))) if with_header else "m"
    separator, mark = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(".,"))
    style = draw(st.sampled_from(["g", ".4f", ".5E"]))
    rows = [[f"{value / UNITS_M[unit]:{style}}".replace(".", mark) for value in point] for point in points]
    heading = draw(st.sampled_from(["{}_{}", "{} ({})", "{} [{}]", "{}/{}", "{} in {}", "Position {} ({})"]))
    header = [heading.format(axis, unit) for axis in draw(st.sampled_from(["xyz", "XYZ"]))[: points.shape[1]]]
    if label := draw(st.sampled_from(["", "{}", "mic {}", "M{}"])):
        rows = [[label.format(number), *row] for number, row in enumerate(rows, draw(st.integers(0, 1)))]
        header = [draw(st.sampled_from(["", "mic", "No.", "Name"])), *header]
    rows = [header] * with_header + rows
    rows.insert(draw(st.integers(0, len(rows))), [])
    rows = draw(st.sampled_from([[], [["Lab array, second version"]]])) + rows
    margin, width = [""] * draw(st.integers(0, 1)), len(header) + draw(st.integers(0, 1))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])))
    writer.writerows(margin + row + [""] * (width - len(row)) for row in rows)
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), draw(st.sampled_from(["", "\ufeff"])) + text.getvalue()


def as_xml(points):
    return "<MicArray>" + "".join(f'<pos x="{x}" y="{y}" z="{z}"/>\n' for x, y, z in points) + "</MicArray>"


def as_cfg(points):
    return "general: { mics = (" + ",\n".join(f"{{ mu = ({x}, {y}, {z}); }}" for x, y, z in points) + "); };"


@seeded
@given(sheets(with_header=True))
def test_a_sheet_with_a_header_is_always_read(sheet):
    np.testing.assert_allclose(parse_table(sheet[1]).positions, sheet[0], atol=1e-9)


@seeded
@given(sheets(with_header=False))
def test_a_sheet_with_no_header_is_read_or_asks_for_one(sheet):
    points, text = sheet
    assume(not re.search(r"(?m)^-?[12],\d+\s*$", text))  # a lone 1,5 is taken as x and y, as the manual says
    try:
        np.testing.assert_allclose(parse_table(text).positions, points, atol=1e-9)
    except InputError as error:
        assert "add a header" in str(error)


@seeded
@given(positions_m(), st.text(st.characters(codec="utf-8"), max_size=20), st.randoms())
def test_a_saved_array_comes_back_exactly(points, name, random):
    gains_db, delays_s = ([random.uniform(-size, size) for _ in points] for size in (6, 1e-4))
    array = Array(points / 3, random.sample(range(1, 20), len(points)), name, 340.1, gains_db, delays_s, name * 2)
    again = Array.from_toml(array.to_toml())
    assert again.positions.tolist() == array.positions.tolist()
    for field in ("channels", "name", "speed_of_sound", "gains_db", "delays_s", "notes"):
        assert getattr(again, field) == getattr(array, field)


@seeded
@given(positions_m(), st.floats(0, 1))
def test_a_cut_off_file_never_gives_fewer_microphones(points, share):
    array = Array(points)
    rows = array.positions.tolist()
    for text, read in [
        (array.to_toml(), Array.from_toml),
        (as_xml(rows), from_acoular_xml),
        (as_cfg(rows), from_odas_cfg),
    ]:
        assert read(text, "whole").positions.tolist() == rows
        with contextlib.suppress(InputError):
            assert read(text[: round(share * len(text))], "cut").positions.tolist() == rows


@seeded
@given(sheets(with_header=True), st.lists(st.tuples(st.floats(0, 1), st.text("019.,;-e\"'#%xym ([{=\t\n", max_size=3))))
def test_typing_errors_give_an_array_or_an_input_error(sheet, edits):
    rows = sheet[0].tolist()
    texts = [sheet[1], Array(rows).to_toml(), as_xml(rows), as_cfg(rows)]
    for text, read in zip(texts, [parse_table, Array.from_toml, from_acoular_xml, from_odas_cfg], strict=True):
        for share, typed in edits:
            place = round(share * len(text))
            text = text[:place] + typed + text[place + 1 :]
        with contextlib.suppress(InputError):
            assert np.isfinite(read(text, "edited").positions).all()
