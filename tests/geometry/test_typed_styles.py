"""Known positions, written in the many ways that people have them, come back right or not at all."""

import json
import re
from contextlib import suppress

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import tomli_w
import yaml

from beamscope.array_files.listings import parse_table
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array

POINTS_M = np.array(
    [[0, 0, 0], [0.0425, 0.01, 0], [-0.085, 0.02, 0], [0.126, -0.03, 0.012], [0.05, 0.07, 0.03], [0.02, -0.06, 0]]
)


def each(points, pattern, between="\n", scale=1):
    """Fill a pattern for every point: {n} counts from 1 and {i} from 0."""
    rows = (points * scale).round(9).tolist()
    return between.join(pattern.format(x=x, y=y, z=z, i=i, n=i + 1) for i, (x, y, z) in enumerate(rows))


def mm(points):
    return (points * 1000).round(6)


def records(points):
    return [{"id": number, "x": x, "y": y, "z": z} for number, (x, y, z) in enumerate(points.tolist(), 1)]


def spherical(points):
    x, y, z = points.T
    return np.c_[np.linalg.norm(points, axis=1), np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T]


def cylindrical(points):
    return np.c_[np.hypot(*points.T[:2]), np.arctan2(points[:, 1], points[:, 0]), points[:, 2]]


READ = {
    "python list": lambda p: f"positions = {p.tolist()}",
    "python script": lambda p: (
        "import numpy as np\nfs = 16000\nroom_dim = [6, 4, 3]\nsource = [1, 2, 1.5]\nmics = np.array([\n"
        + each(p, "    [{x}, {y}, {z}],  # mic {n}")
        + "\n], dtype=np.float32).T\n"
    ),
    "python, scaled": lambda p: f"R = np.array({mm(p).tolist()}) / 1000  # mm to m",
    "python, unit in the name": lambda p: f"mics_mm = {mm(p).tolist()}",
    "python, a list an axis": lambda p: "\n".join(
        f"mic_{a} = np.array({v.tolist()})" for a, v in zip("xyz", p.T, strict=True)
    ),
    "python dict": lambda p: "MICS = {\n" + each(p, "  'mic{n}': ({x}, {y}, {z}),") + "\n}",
    "python np.c_": lambda p: "R = np.c_[\n" + each(p, "  [{x}, {y}, {z}],") + "\n]",
    "numpy repr": repr,
    "numpy print": str,
    "numpy scalars": lambda p: repr([tuple(point) for point in p]),
    "matlab": lambda p: "% the rig\npos = [" + each(p, "{x} {y} {z}", ";\n       ") + "];",
    "matlab, no semicolons": lambda p: "pos = [\n" + each(p, "{x} {y} {z} % mic {n}") + "\n]';",
    "matlab, continued": lambda p: "pos = 1e-3 * [" + each(p, "{x}, {y}, {z}", "; ...\n", 1000) + "];",
    "matlab, by index": lambda p: each(p, "pos({n},:) = [{x} {y} {z}];"),
    "matlab display": lambda p: "pos =\n\n" + each(p, "{x:10.4f}{y:10.4f}{z:10.4f}"),
    "c": lambda p: (
        f"#define N {len(p)}\nstatic const float mic_pos[{len(p)}][3] = {{\n"
        + each(p, "  {{{x}f, {y}f, {z}f}}, /* {n} */")
        + "\n};"
    ),
    "c, flat": lambda p: "double p[] = {\n" + each(p, "  {x}, {y}, {z},") + "\n};",
    "json, indented": lambda p: json.dumps({"fs": 16000, "unit": "mm", "positions": mm(p).tolist()}, indent="\t"),
    "json records": lambda p: json.dumps({"array": {"name": "rig 2", "mics": records(p)}}, separators=(",", ":")),
    "json columns": lambda p: json.dumps(dict(zip("zyx", p.T[::-1].tolist(), strict=True))),
    "json, nested": lambda p: json.dumps([{"name": "m", "position_mm": point} for point in mm(p).tolist()]),
    "json by name": lambda p: json.dumps({f"M{r.pop('id')}": r for r in records(p)[::-1]}),
    "yaml, flow": lambda p: "# in cm\nmics:\n" + each(p, "  - [{x}, {y}, {z}]", scale=100),
    "yaml, block": lambda p: yaml.safe_dump({"mics": p.tolist(), "sources": [[1, 2, 3], [4, 5, 7]]}),
    "yaml records": lambda p: yaml.safe_dump({"units": "mm", "microphones": records(mm(p))}),
    "yaml by name": lambda p: each(p, "mic{n}: [{x}, {y}, {z}]"),
    "tuples": lambda p: each(p, "({x}, {y}, {z})", ", "),
    "labelled tuples": lambda p: "Our rig, version 2\n" + each(p, "Mic {n}: ({x}, {y}, {z}) mm", scale=1000),
    "bullets": lambda p: each(p, "- M{n} ({x}, {y}, {z})"),
    "labels with colons": lambda p: each(p, "Mic {n}: {x}, {y}, {z}"),
    "numbered list": lambda p: each(p, "{n}) {x} {y} {z}"),
    "keys and values": lambda p: each(p, "Mic {n}: x={x} mm, y={y} mm, z={z} mm", scale=1000),
    "pandas": lambda p: "0,1,2\n" + each(p, "{x},{y},{z}"),
    "pandas with its index": lambda p: ",0,1,2\n" + each(p, "{i},{x},{y},{z}"),
    "pandas print": lambda p: "        0       1       2\n" + each(p, "{i} {x:7} {y:7} {z:7}"),
    "inch marks in the header": lambda p: 'X ["],Y ["],Z ["]\n' + each(p, "{x},{y},{z}", scale=1 / 0.0254),
    "inch marks in cells": lambda p: each(p, '"{x}""","{y}""","{z}"""', scale=1 / 0.0254),
    "spherical": lambda p: "mic;r [m];Azimuth (°);Elevation (°)\n" + each(spherical(p), "{n};{x};{y};{z}"),
    "capitals in the name": lambda p: f"MIC_POS_CM = {(mm(p) / 10).tolist()}",
    "camel case": lambda p: f"micPosMm = {mm(p).tolist()}",
    "json, unit in a section": lambda p: json.dumps({"meta": {"unit": "mm"}, "mics": mm(p).tolist()}),
    "json, named unit": lambda p: json.dumps({"lengthUnit": "mm", "timeUnit": "s", "mics": mm(p).tolist()}),
    "json, named columns": lambda p: json.dumps({"columns": ["z", "y", "x"], "data": p[:, ::-1].tolist()}),
    "json, an order": lambda p: json.dumps({"order": "zyx", "mics": p[:, ::-1].tolist()}),
    "pandas json": lambda p: json.dumps({a: dict(enumerate(v)) for a, v in zip("xyz", p.T.tolist(), strict=True)}),
    "one run": lambda p: f"mic_xyz: {p.ravel().tolist()}",
    "c, one run": lambda p: f"float mics[{len(p)} * 3] = {{" + each(p, "{x}, {y}, {z}", ", ") + "};",
    "c, named fields": lambda p: "vec3 mics[] = {\n" + each(p, "  {{ .z = {z}f, .y = {y}f, .x = {x}f }},") + "\n};",
    "c++": lambda p: "std::vector<Point> mics{\n" + each(p, "  {{{x}, {y}, {z}}},") + "\n};",
    "rust": lambda p: f"const MICS: [[f32; 3]; {len(p)}] = {p.tolist()};",
    "matlab function": lambda p: "function p = rig()\np = [" + each(p, "{x} {y} {z}", "; ") + "];\nend",
    "octave": lambda p: f"# name: pos\n# type: matrix\n# rows: {len(p)}\n# columns: 3\n" + each(p, " {x} {y} {z}"),
    "axes within words": lambda p: "pz,py,px\n" + each(p, "{z},{y},{x}"),
    "surveyed": lambda p: "Northing,Easting,Height\n" + each(p, "{y},{x},{z}"),
    "cylindrical": lambda p: "ρ,φ,z\n" + each(cylindrical(p), "{x},{y},{z}"),
}
READ_OR_REFUSED = {
    "a row an axis": lambda p: "\n".join(",".join(map(str, axis)) for axis in p.T.tolist()),
    "pandas, a row an axis": lambda p: "\n".join(",".join(map(str, row)) for row in [range(len(p)), *p.T.tolist()]),
    "count first": lambda p: f"{len(p)}\n" + each(p, "{x} {y} {z}"),
    "dashes": lambda p: each(p, "- {x}, {y}, {z}"),
    "angle brackets": lambda p: each(p, "<{x}, {y}, {z}>"),
    "slashes": lambda p: each(p, "M{n} {x}/{y}/{z}"),
    "g-code": lambda p: each(p, "X{x} Y{y} Z{z}"),
    "glued label": lambda p: each(p, "M{n} {x},{y},{z}"),
    "glued note": lambda p: each(p, "{x},{y},{z} left side"),
    "keys in another order": lambda p: each(p, "z={z}, x={x}, y={y}"),
    "ini": lambda p: each(p, "[mic{n}]\nx = {x}\ny = {y}\nz = {z}"),
    "toml tables": lambda p: each(p, "[[mic]]\npos = [{x}, {y}, {z}]"),
    "calls": lambda p: each(p, "add_mic({x}, {y}, {z})"),
    "latex": lambda p: each(p, "{n} & {x} & {y} & {z} \\\\"),
    "tolerances": lambda p: each(p, "{x}±0.001;{y}±0.001;{z}±0.001"),
    "point in one cell": lambda p: "mic,position\n" + each(p, '{n},"({x}, {y}, {z})"'),
    "two a line": lambda p: each(p, "{x} {y} {z}", "; "),
    "scaled later": lambda p: f"p = np.array({mm(p).tolist()})\np *= 1e-3",
    "scaled by a name": lambda p: f"k = 0.001\np = np.array({mm(p).tolist()})\np = p * k",
    "offset": lambda p: f"p = np.array({(p - 1).tolist()}) + 1",
    "scale in a title": lambda p: "Scale: 0.001\n" + each(p, "{x},{y},{z}", scale=1000),
    "decimal commas in brackets": lambda p: each(p, "({x}| {y}| {z})").replace(".", ",").replace("|", ","),
    "unknown unit": lambda p: json.dumps({"unit": "hands", "mics": (p / 0.1016).tolist()}),
    "clockwise": lambda p: "r,angle (rad clockwise),z\n" + each(cylindrical(p) * [1, -1, 1], "{x},{y},{z}"),
    "misspelt axis": lambda p: "x,height,z\n" + each(p, "{x},{y},{z}"),
    "physics' spherical": lambda p: (
        "r,theta,phi\n" + each(spherical(p)[:, [0, 2, 1]] * [1, -1, 1] + [0, 90, 0], "{x},{y},{z}")
    ),
}


def layouts():
    """Seeded clouds, planes and lines on a grid of 0.1 mm."""
    yield POINTS_M
    random = np.random.default_rng(15)
    for count, dimensions in [(4, 3), (4, 2), (5, 1), (5, 2), (2, 3), (3, 2), (3, 3)]:
        yield np.pad(random.integers(-3000, 3000, (count, dimensions)), ((0, 0), (0, 3 - dimensions))) / 10_000


def read(text):
    return Array.described(parse_table(text), "table")


@pytest.mark.parametrize("points", list(layouts()), ids=lambda points: f"{len(points)} microphones")
def test_no_style_is_misread(points):
    for style, write in (READ | READ_OR_REFUSED).items():
        if "an axis" in style and style in READ_OR_REFUSED and len(points) < 4:
            continue  # nothing tells so small a matrix from its transpose, so the manual says that it is read by rows
        try:
            np.testing.assert_allclose(read(write(points)).positions, points, atol=1e-8, err_msg=style)
        except InputError as error:
            assert style not in READ or len(points) < 4, (style, error)


def test_a_mistyped_number_is_never_passed_over():
    points = POINTS_M + 0.0111
    for style, write in READ.items():
        text = write(points)
        places = [place for place in range(1, len(text) - 1) if text[place] == "." and text[place + 1].isdigit()]
        for place in (places[0], places[len(places) // 2], places[-1]):
            with suppress(InputError):
                positions = read(text[:place] + "o" + text[place:]).positions
                np.testing.assert_allclose(positions, points, atol=1e-8, err_msg=style)


@pytest.mark.parametrize(("pattern", "axes"), [("{x} {y}", 2), ("{x} {y} {z}", 3), ("{n} {x} {y} {z}", 3)])
def test_a_title_cut_at_its_spaces_names_no_columns(pattern, axes):
    for title in ["# mic positions", "Microphone positions", "Ring of six", "Our ring array", "# my rig"]:
        array = read(f"{title}\n{each(POINTS_M, pattern)}")
        np.testing.assert_allclose(array.positions, POINTS_M * (np.arange(3) < axes))


@pytest.mark.parametrize("dump", [json.dumps, yaml.safe_dump])
@pytest.mark.parametrize(
    "keys",
    [
        {"positions": [[0, 0], [42, 0], [0, 30]], "unit": "mm", "channels": [3, 2, 5], "gains_db": [0, -1.5, 1]},
        {"positions": [0, 0.1, 0.3], "invert": [1, 2], "delays_s": [0, 1e-05, 0], "speed_of_sound": 340, "version": 2},
        {"ring": {"count": 4, "radius": 4}, "unit": "cm", "temperature_c": 0, "facing": "-z", "view": "front"},
        {"preset": "uma8", "flip": ["y", "x"], "turn_deg": 30, "full_scale_db_spl": 120, "name": "2024", "notes": "n"},
        {"positions": [0, 0.1], "calibration": "calib.xml", "pcm": "s16le", "sample_rate": 8000, "device_channels": 2},
    ],
)
def test_the_array_files_keys_mean_the_same_in_json_and_yaml(tmp_path, keys, dump):
    (tmp_path / "calib.xml").write_text('<Calib><pos factor="0.5"/><pos factor="-2"/></Calib>')
    (tmp_path / "a.toml").write_text(tomli_w.dumps(keys))
    (tmp_path / "a.txt").write_text(dump(keys))
    array = Array.load(tmp_path / "a.txt")
    assert (array.to_toml(), array.warnings) == (Array.load(tmp_path / "a.toml").to_toml(), ())


def test_every_other_key_is_named_in_a_warning():
    mics = [{"id": 1, "x": 0, "weight": 1, "aim": [0, 0, 1]}, {"id": 2, "x": 42, "weight": 2, "aim": [0, 0, 1]}]
    unfit = {"view": "side", "sample_rate": "16 kHz", "channels": 2, "calibration": "none", "uom": "in"}
    array = read(json.dumps({"meta": {"unit": "mm", "author": "us"}, "rig": {"mics": mics, **unfit}, "fs": 8000}))
    assert array.positions[1, 0] == 0.042
    assert set(re.findall(r"'([\w.]+)'(?=,|$| is passed)", "\n".join(array.warnings), re.M)) >= {
        *("weight", "aim", "meta.author", "fs", *unfit)
    }
    assert not re.search("'(id|x|mics|rig|meta|unit)'", "".join(array.warnings))


@pytest.mark.parametrize("variables", [{"p": POINTS_M}, {"rig": {"unit": "mm", "mic_pos": mm(POINTS_M).T}}])
def test_matlab_files(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables | {"fs": 48000, "sound": np.ones((2000, 6))})
    np.testing.assert_allclose(Array.load(tmp_path / "a.mat").positions, POINTS_M)


def test_a_matlab_file_of_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["pos"], file["fs"] = POINTS_M.T, [[48000.0]]
    np.testing.assert_allclose(Array.load(tmp_path / "a.mat").positions, POINTS_M)


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Ordered", 6, "at", 4.5])
    sheet = book.create_sheet("Rig")
    for row in [["Our rig"], [], [None, "Mic", "x", "y"], [None, 1, 0, "0,5"], [None, 2, 1.125, 600]]:
        sheet.append(row)
    sheet["C5"].number_format = '0.0\\ "mm"'
    book.save(path)
    np.testing.assert_allclose(Array.load(path).positions[:, :2], [[0, 0.0005], [0.001125, 0.6]])
    sheet.append([None, None, "=C5*2", "=D5*2"])
    book.save(path)
    with pytest.raises(InputError, match=r"line 6.*UNCALCULATED"):
        Array.load(path)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="'Rig' and 'Rig Copy'"):
        Array.load(path)


def test_the_typed_cases(shared):
    folder, turns = shared / "cases" / "geometry", np.arange(6) * np.pi / 3
    right = dict.fromkeys(["flow.yaml", "tuples.txt", "matlab.m", "pandas.csv", "inch-marks.csv"], POINTS_M)
    right["fractions.csv"] = np.outer([0, 1.5, 3, 4.5], [0.0254, 0, 0])
    right["polar.csv"] = 0.05 * np.c_[np.cos(turns), np.sin(turns), 0 * turns]
    for name, positions in right.items():
        np.testing.assert_allclose(Array.load(folder / name).positions, positions, atol=2e-6)
    with pytest.raises(InputError, match="two microphones or three"):
        Array.load(folder / "two-by-three.csv")
