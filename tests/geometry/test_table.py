"""Tables of positions as people and spreadsheets save them."""

from itertools import product

import numpy as np
import pytest

from beamscope.array_files import listings
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.geometry.limits import array_warnings

FLAT_M = [[-0.0425, 0, 0], [0, 0.125, 0], [0.0425, -0.0105, 0]]
LINE_M = [[0, 0, 0], [0.042, 0, 0], [0.084, 0, 0], [0.126, 0, 0]]

FLAT = {
    "bare": "-0.0425,0\n0,0.125\n0.0425,-0.0105",
    "numpy savetxt": "# x y\n-4.25e-02 0.0e+00\n0.0e+00 1.25e-01\n4.25e-02 -1.05e-02\n",
    "numpy print": "[[-0.0425  0.    ]\n [ 0.      0.125 ]\n [ 0.0425 -0.0105]]",
    "python list": "[(-0.0425, 0),\n (0, 0.125),\n (0.0425, -0.0105)]",
    "json on one line": "[[-0.0425, 0], [0, 0.125], [0.0425, -0.0105]]",
    "matlab": "% positions in cm\n   -4.25    0\n   0   12.5\n   4.25   -1.05\n",
    "german": "Mikrofon;X [mm];Y [mm]\r\n1;-42,5;0\r\n2;0;125\r\n3;42,5;-10,5\r\n",
    "german with three decimals": "Nr.;x/mm;y/mm\n1;-42,500;0,000\n2;0,000;125,000\n3;42,500;-10,500",
    "french": "N°;Abscisse x (cm);Ordonnée y (cm)\n1;-4,25;0\n2;0;12,5\n3;4,25;-1,05",
    "spanish": "Micrófono;Posición X (mm);Posición Y (mm)\n1;-42,5;0\n2;0;125\n3;42,5;-10,5",
    "russian": "№;X, мм;Y, мм\n1;-42,5;0\n2;0;125\n3;42,5;-10,5",
    "chinese": "编号,X坐标(毫米),Y坐标(毫米)\n1,-42.5,0\n2,0,125\n3,42.5,-10.5",
    "full width": "x_mm，y_mm\n－４２．５，０\n０，１２５\n４２．５，－１０．５",
    "quoted decimal commas": 'x (mm),y (mm)\n"-42,5",0\n0,125\n"42,5","-10,5"',
    "tabs and decimal commas": "-0,0425\t0\n0\t0,125\n0,0425\t-0,0105",
    "spaces and decimal commas": "-0,0425 0\n0 0,125\n0,0425 -0,0105",
    "excel's separator line": "sep=;\nx_mm;y_mm\n-42.5;0\n0;125\n42.5;-10.5",
    "titles and notes": "Desk array rev. 2,,\n,,\n,x mm,y mm\n,-42.5,0\n,0,125\n,,\n,42.5,-10.5\n,,\nMeasured in May,,",
    "unit in the title": "Positions in mm\nx,y\n-42.5,0\n0,125\n42.5,-10.5",
    "unit in a note": "x,y\n-42.5,0\n0,125\n42.5,-10.5\n\nAll dimensions in millimetres",
    "unit as a setting": "Unit,mm\nx,y\n-42.5,0\n0,125\n42.5,-10.5",
    "spacing in the title is no unit": "Microphones 30 mm apart\nx,y\n-0.0425,0\n0,0.125\n0.0425,-0.0105",
    "captions with numbers": "Microphones:,3\n-0.0425,0\n0,0.125\n0.0425,-0.0105\nSpeed of sound,343",
    "sentence cut into words": "Array of 3 microphones\n-0.0425 0\n0 0.125\n0.0425 -0.0105\nMade 2 May 2024",
    "row of units": "x,y\nmm,mm\n-42.5,0\n0,125\n42.5,-10.5",
    "units in cells": "-42.5 mm,0 mm\n0 mm,12.5 cm\n42.5 mm,-10.5 mm",
    "column of units": "x,y,unit\n-42.5,0,mm\n0,12.5,cm\n42.5,-10.5,mm",
    "columns in another order": "y_mm,note,x_mm\n0,left,-42.5\n125,,0\n-10.5,right,42.5",
    "pandas index": ",x,y\n0,-0.0425,0\n1,0,0.125\n2,0.0425,-0.0105",
    "r row names": '"x" "y"\n"1" -0.0425 0\n"2" 0 0.125\n"3" 0.0425 -0.0105',
    "index with no header": "1 -0.0425 0 0\n2 0 0.125 0\n3 0.0425 -0.0105 0",
    "names with no header": "left,-0.0425,0\nback,0,0.125\nright,0.0425,-0.0105",
    "sorted by another column": "mic,x_mm,y_mm\nM2,0,125\nM1,-42.5,0\nM3,42.5,-10.5",
    "hash heading": "#,x_mm,y_mm\n1,-42.5,0\n2,0,125\n3,42.5,-10.5",
    "commented header": "# x_mm y_mm\n-42.5 0\n0 125\n42.5 -10.5",
    "markdown": "| mic | x (mm) | y (mm) |\n|---|---:|---:|\n| 1 | -42.5 | 0 |\n| 2 | 0 | 125 |\n| 3 | 42.5 | -10.5 |",
    "one microphone a column": "mic,1,2,3\nx_mm,-42.5,0,42.5\ny_mm,0,125,-10.5",
    "total": "mic,x_mm,y_mm\n1,-42.5,0\n2,0,125\n3,42.5,-10.5\nMean,0,38.2",
    "comments after numbers": "-0.0425, 0  # left\n0, 0.125\n0.0425, -0.0105  # right",
    "camel case": "micId,posX_mm,posY_mm\n1,-42.5,0\n2,0,125\n3,42.5,-10.5",
    "unit under other words": "Mic,Horizontal (mm),Vertical (mm)\n1,-42.5,0\n2,0,125\n3,42.5,-10.5",
    "spaces inside headings": "Mic No.  X pos  Y pos\n1 -0.0425 0\n2 0 0.125\n3 0.0425 -0.0105",
    "a hash inside a heading": "Mic # x y z cable\n1 -0.0425 0 0 2 m\n2 0 0.125 0 2 m\n3 0.0425 -0.0105 0 5 m",
    "spaces before units": "x in mm y in mm\n-42.5 0\n0 125\n42.5 -10.5",
    "wordy headings": "Y from centre (mm),X from centre (mm),Weight\n0,-42.5,1\n125,0,1\n-10.5,42.5,2",
    "sensors": "Sensor,Sensor X (mm),Sensor Y (mm)\n1,-42.5,0\n2,0,125\n3,42.5,-10.5",
    "german values": "X-Wert;Y-Wert\n-0,0425;0\n0;0,125\n0,0425;-0,0105",
    "other columns": "x,y,sensitivity,x error,old x\n-0.0425,0,49,1,7\n0,0.125,50,2,8\n0.0425,-0.0105,5,1,9",
    "a title with an x": "Array X\n-0.0425,0\n0,0.125\n0.0425,-0.0105",
    "initials are no unit": "MM lab\nx,y\n-0.0425,0\n0,0.125\n0.0425,-0.0105\nMeasured by CM in Ft Worth",
    "variables": "x = [-0.0425, 0, 0.0425]\ny = [0, 0.125, -0.0105]",
    "labelled pairs with decimal commas": "M1: (-0,0425; 0)\nM2: (0; 0,125)\nM3: (0,0425; -0,0105)",
    "dated": "2024-05-03 12:30\n-0.0425,0\n0,0.125\n0.0425,-0.0105\n3 microphones on a 2 mm plate",
    "unit in a comment": "-42.5 0  # left, in mm\n0 125\n42.5 -10.5",
    "order in a comment": "p = [  # y, x\n(0, -0.0425),\n(0.125, 0),\n(-0.0105, 0.0425)]",
    "short titles": "v1.2\n3 x 1\nEl array\n-0.0425,0\n0,0.125\n0.0425,-0.0105",
    "makes and dates": "B&K #1,-0.0425,0,2.1.2024\nB&K #2,0,0.125,2.1.2024\nB&K #3,0.0425,-0.0105,3.1.2024",
    "a source among them": "mic,x,y\n1,-0.0425,0\n2,0,0.125\n3,0.0425,-0.0105\nSource,1,2",
    "stacked axes": "x = [-42.5 0 42.5]/1000;\ny = [0 125 -10.5]/1000;\nz = zeros(1, 3);\npos = [x; y; z];",
    "labels like assignments": "name,x,y\nL:1,-0.0425,0\nC:2,0,0.125\nR:3,0.0425,-0.0105",
    "one of three": "1 of 3 -0.0425 0\n2 of 3 0 0.125\n3 of 3 0.0425 -0.0105",
    "a model's number": "B&K 4958 #1 -0.0425 0\nB&K 4958 #2 0 0.125\nB&K 4958 #3 0.0425 -0.0105",
    "xyz": "3\ndesk array\nH -0.0425 0 0\nH 0 0.125 0\nH 0.0425 -0.0105 0",
    "scales that are no factor": "Scale 1:1\n-0.0425,0\n0,0.125\n0.0425,-0.0105\nFull scale 120 dB",
    "a count": "N = 3\n-0.0425 0\n0 0.125\n0.0425 -0.0105",
    "old mac": "x_mm,y_mm\r−42.5,0\r0,125\r42.5,−10.5\r",
}
LINES = {
    "one column": "0\n0.042\n0.084\n0.126",
    "one row": "0, 0.042, 0.084, 0.126",
    "decimal commas": "0\n0,042\n0,084\n0,126",
    "decimal commas under a header": "x (cm)\n0\n4,2\n8,4\n12,6",
    "decimal commas under a title": "Desk bar with 4 microphones\n0\n0,042\n0,084\n0,126",
    "two whole columns": "x_mm,y_mm\n0,0\n42,0\n84,0\n126,0",
    "two whole columns under a title": "Desk bar no. 2 (mm)\n0,0\n42,0\n84,0\n126,0",
    "position": "Mic;Position (mm)\n1;0\n2;42\n3;84\n4;126",
    "whole millimetres": "x_mm,y_mm,z_mm\n0,0,0\n42,0,0\n84,0,0\n126,0,0",
    "labels like captions": "Room mic 1,0\nRoom mic 2,0.042\nRoom mic 3,0.084\nRoom mic 4,0.126",
    "index and x": "1,0\n2,0.042\n3,0.084\n4,0.126",
    "matrix with a row an axis": "0 0.042 0.084 0.126\n0 0 0 0\n0 0 0 0",
}


def parse_table(text, origin="table", default_unit="m"):
    return Array.described(listings.parse_table(text, origin, default_unit), origin)


@pytest.mark.parametrize(("styles", "positions"), [(FLAT, FLAT_M), (LINES, LINE_M)], ids=["flat", "line"])
def test_an_array_in_any_style(styles, positions):
    for style, text in styles.items():
        array = parse_table(text, style)
        np.testing.assert_allclose(array.positions, positions, atol=1e-12, err_msg=style)
        assert (array.channels, array.warnings) == (None, ()), style


@pytest.mark.parametrize(
    ("text", "x_m"),
    [
        ("x_mm\n0\n42.125\n100", [0, 0.042125, 0.1]),
        ('x_mm,y_mm\n0,0\n"1,250.5",0', [0, 1.2505]),
        ("x_mm;y_mm\n0;0\n1.250,5;0", [0, 1.2505]),
        ("x;y\n0;0\n1,250;0\n2,500;0", [0, 1.25, 2.5]),
        ("x (inches)\n0\n2", [0, 0.0508]),
        ('x (")\n0\n2', [0, 0.0508]),
        ("0\n0,1\n0,25", [0, 0.1, 0.25]),
        ("Lab, new bar\nx in cm\n0\n4,2", [0, 0.042]),
        ("x (in)\n0\n1 1/2\n-2-1/4\n3½\n3/4", [0, 0.0381, -0.05715, 0.0889, 0.01905]),
        ('0" 0"\n1 1/2" 2"\n3″ 1″', [0, 0.0381, 0.0762]),
        ("0',0'\n2',1'", [0, 0.6096]),
        ("-0.05,0,0\n0.05,0,0", [-0.05, 0.05]),
        ("0,0,1.2\n0.1,0,1.2", [0, 0.1]),
        ("x (in)\n0\n2", [0, 0.0508]),
        ("x_cm,y_cm\n0,0\n1,0\n2,1", [0, 0.01, 0.02]),
    ],
)
def test_numbers(text, x_m):
    np.testing.assert_allclose(parse_table(text).positions[:, 0], x_m)


@pytest.mark.parametrize(
    ("cells", "channels"), [("4 2 3", (4, 2, 3)), ("0 2 1", (1, 3, 2)), ("ch5 ch6 ch8", (5, 6, 8))]
)
def test_channel_column(cells, channels):
    rows = [f"{cell},{index * 30}" for index, cell in enumerate(cells.split())]
    for heading in ["Channel", "Ch #", "ADC channel", "channels", "Kanal-Nr."]:
        array = parse_table("\n".join([f"{heading},x_mm", *rows]))
        assert (array.channels, array.positions[:, 0].tolist()) == (channels, [0, 0.03, 0.06])


def test_names_that_are_channels():
    assert parse_table("Ch1,0,0\nCh4,0.03,0\nCh3,0.06,0").channels == (1, 4, 3)


def test_empty_rows_do_not_count_toward_the_limit():
    assert len(parse_table("x;y\n0;0\n1;0\n" + ";;;;\n" * 30_000)) == 2


def test_a_stated_unit_beats_the_default():
    assert parse_table("0\n30", default_unit="mm").positions[1, 0] == 0.03
    assert parse_table("x_cm\n0\n30", default_unit="mm").positions[1, 0] == 0.3


def test_calibration_columns():
    array = parse_table("x_mm;gain (dB);delay [µs]\n0;-1,5;0\n30;0;20")
    assert array.gains_db == (-1.5, 0)
    assert array.delays_s == pytest.approx((0, 20e-6))


@pytest.mark.parametrize("fault", ["", "n/a", "NaN", "#DIV/0!", "#N/A", "about 4.5", "4.O5", "(4.5)", "?"])
def test_a_faulty_cell_is_named_and_its_row_never_dropped(fault):
    for column, row, names, header in product([0, 1], [0, 1, 3], [[], ["left", "back", "right", "front"]], [0, 1]):
        rows = [["-4.5", "0.5"], ["0.5", "4.5"], ["4.5", "0.5"], ["0.5", "-4.5"]]
        rows[row][column] = fault
        lines = [",".join(names[index : index + 1] + cells) for index, cells in enumerate(rows)]
        with pytest.raises(InputError, match=f"line {row + 1 + header}"):
            parse_table("\n".join(["name," * bool(names) + "x,y"] * header + lines))


@pytest.mark.parametrize(
    ("text", "count", "doubt"),
    [
        ("0.05,0,0.01\n0,0.05,0.02\n0,0,0", 3, "the columns could be"),
        ("0.1,0.2,0.3\n0.2,0.1,0", 2, "the columns could be"),
        ("name,x_mm,y_mm\nMic 1,0,0\nSource 1,500,1000\nMic 2,42,0", 2, "'Source 1 500 1000'"),
        ("0,0\n0.04,0\nSpare one at (0.08, 0)", 2, "line 3"),
    ],
)
def test_what_is_guessed_or_passed_over_is_warned_of(text, count, doubt):
    array = parse_table(text)
    assert len(array) == count and doubt in "".join(array_warnings(array))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0,0,0\n0,03,0,01\n0,06,0,02", "both columns and decimals"),
        ("x,y\n0,0\n4,2,0\n8,4,0", "decimals split"),
        ("x_mm;y_mm\n0;0\n600;0\n1.200;0", "may be a decimal or 1200"),
        ("1,0\n2,3\n3,7", "number the microphones or be x"),
        ("2,0.1,0\n3,0,0.1\n5,0,0\n4,0.1,0.1", "channels or x"),
        ("0.1,0,0,7,1.5\n0,0.1,0,7,1.5\n0,0,0,7,1.5\n0,0,0.1,7,1.5", "columns of numbers"),
        ("azimuth,elevation\n0,0\n90,10\n180,0", "angles or radii"),
        ("r,theta,phi\n0.05,0,0\n0.05,90,10\n0.05,180,0", "name them azimuth and elevation"),
        ("r,phi\n0.05,0\n0.05,2\n0.05,4", "unit is unclear"),
        ("0.05,0\n0.05,120\n0.05,240", "radius and an angle"),
        ("0,0.0425,-0.085\n0,0.01,0.02", "two microphones or three"),
        ("0,1,2\n0,0,0\n42,0,0\n0,42,0", "may number the columns"),
        ("x\n0\n1 1/2\n3", "looks like inches"),
        ("x (0.1 mm),y (0.1 mm)\n0,0\n420,0", "unknown unit"),
        ("Positions in µm\n0,0\n420,0", "unknown unit"),
        ("0.1,0.1\nx,y\n0,0\n0.1,0", "'0.1 0.1' is not understood"),
        ("a 0.1,0,0\nb 0.2,0.1,0\nc 0.5,0.3,0", "'a 0.1' is not understood"),
        ("1.0e-03 *\n0 0\n42 0\n0 42", "line 1"),
        ("pos = [0 0; 42 0; 0 42];\npos = pos / 1000;", "line 2: 'pos = pos / 1000' is not understood"),
        ("x = np.linspace(0, 0.3, 8)", "not understood"),
        ("pos = d * np.array([[0, 0], [1, 0], [0, 1]])", "not understood"),
        ("a = [[0, 0], [0.1, 0], [0, 0.1]]\nb = [[0, 0], [0.2, 0], [0, 0.2]]", "'a' and 'b' could each"),
        ('{"mics": [[0, 0], [42, 0]], "scale": 0.001}', "'scale' is not read"),
        ("m: [0, 0]\nm: [0.1, 0]\nn: [0, 0.1]", "given twice"),
        ("m: 100, 250, 0\nm: 142, 250, 10", "'m: 100' is not understood"),
        ("x,y\n-42.5:0\n0,125\n42.5,-10.5", "line 2"),
        ("x,y\n0,0\n42,0\n84", "y is missing"),
        ("m1 = [0, 0]\nm2 = [0.1, 0]\ntalker = [1, 2]", "named alike"),
        ("x,y\n0,0\n0.1,0\n#REF!,#REF!", "line 4"),
        ("x,y\nd,0\n0,0\n0.1,0", "line 2: x is 'd'"),
        ("p = [[0, 0], [0.1, 0], [0, 0.1], [d, d]]", "'d, d' is not understood"),
        ("Mic 1: 0.0, o.5\nMic 2: 0.1, 0.0\nMic 3: 0.0, 0.1", "line 1"),
        ('[{"x": 0}, {"x": 0.1}, {}]', "has no position"),
        ("[[0, 0], [0,04, 0]]", "decimal comma"),
        ("[[0, 0], [0.04, 0], [0.08, 0", "never closed"),
        ("x,yy\n0,0\n0.1,0.2", "may be y"),
        ("Our own number x y\n1 0 0\n2 0.1 0\n3 0 0.1", "more names than"),
        ("0,1\n0,15\n0,2", "columns or decimals"),
        ("Lab, new bar\n0,1\n0,15", "columns or decimals"),
        ("0\n4,2\n8,4", "columns or decimals"),
        ("x,x\n0,0\n0.1,0.2", "more than one column"),
        ("x_yd\n0\n1", "unknown unit 'yd'"),
        ("x (px),y (px)\n0,0\n10,5", "unknown unit 'px'"),
        ("x,y\n0,0\n0.1,0\n0,0", "microphones 1 and 3 are in the same place"),
        ("x,y\n0,0", "2 to 256 microphones, not 1"),
        ("x\n" + "\n".join(map(str, range(300))), "2 to 256 microphones, not 300"),
        pytest.param("0.5,0.25\n" * 50_000, "too long for a table", id="samples"),
        ("x,y\n0,0\n1e999,0", "finite coordinates"),
        ("ch,x\n1,0\n1,0.1", "more than one microphone"),
        ("x,gain\n0,1\n0.1,2", "gain_db"),
        ('x,y\n0,0\n"0.1,0\n0.2,0\n', "never closed"),
        ("Dear all,\nsee you soon", "no positions"),
        ("", "no positions"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_explained(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)
