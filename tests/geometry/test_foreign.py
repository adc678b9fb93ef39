"""Geometry files of other tools, and the choice of a reader."""

import re

import numpy as np
import pytest

from beamscope.base.errors import InputError
from beamscope.cli import main
from beamscope.geometry.array import Array

POINTS_M = [[0.01, 0.02, 0], [-0.03, 0.04, 0.05], [0.06, -0.07, 0], [0, 0, 0]]
XML = '<?xml version="1.0" encoding="utf-8"?>\n<MicArray name="Büro">\n{}\n</MicArray>'.format(
    "\n".join(f'<pos Name="Point" x="\t{x} " y="{y}" z="{z}"/>' for x, y, z in POINTS_M)
)
CFG = """
raw: { fS = 16000; interface: { type = "file # not a comment"; }; };
mapping: { # map: (9, 9, 9, 9);
  map: (5, 2, 3, 4); }
general: { samplerate: { mu = 16000; }; speedofsound: { mu = 346.5; sigma2 = 25.0; };
  mics = ( /* { mu = (1, 1, 1); }, */ %s ); }
sst: { active = ( { weight = 1.0; mu = 0.4; } ); }
""" % ", ".join(f"{{ mu = ( {x:+}, {y:+}, {z:+} ); direction = (0, 0, 1); }}" for x, y, z in POINTS_M)  # noqa: UP031


def load(tmp_path, name, contents):
    path = tmp_path / name
    if isinstance(contents, np.ndarray):
        np.save(path, contents)
    else:
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return Array.load(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_acoular_xml(tmp_path, encoding):
    array = load(tmp_path, "a.xml.txt", XML.replace("\n", "\r\n").encode(encoding))
    assert (array.positions.tolist(), array.name) == (POINTS_M, "Büro")


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "utf-8"])
def test_a_unit_in_a_regional_encoding_is_not_lost(tmp_path, encoding):
    unit = "毫米" if encoding == "gbk" else "мм"
    assert load(tmp_path, "a.csv", f"x ({unit});y ({unit})\n0;0\n42;0".encode(encoding)).positions[1, 0] == 0.042


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_very_short_file_in_any_encoding(tmp_path, encoding):
    for text in ["0\n0.042", "x (”)\n0\n1.6535", "0\xa0mm\n42\xa0mm", "N°;x\n1;–0\n2;0,042"]:
        assert load(tmp_path, "a.csv", text.encode(encoding)).positions[1, 0] == pytest.approx(0.042, abs=1e-5)


def test_odas_cfg_gives_the_channel_map_and_the_speed_of_sound(tmp_path):
    array = load(tmp_path, "a.cfg", CFG)
    assert (array.positions.tolist(), array.channels, array.speed_of_sound) == (POINTS_M, (5, 2, 3, 4), 346.5)


@pytest.mark.parametrize("store", [np.array, np.transpose, np.asfortranarray, lambda rows: np.array(rows, ">f4")])
def test_npy_by_rows_or_by_columns(tmp_path, store):
    np.testing.assert_allclose(load(tmp_path, "a.npy", store(POINTS_M)).positions, POINTS_M, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        ("a.xml", '<Calib><pos factor="0.8"/></Calib>', "calibration file"),
        ("a.xml", XML[:-40], "not valid XML"),
        ("a.xml", XML.replace(' y="0.04"', ""), "y of microphone 2 is missing"),
        ("a.xml", "<html></html>", "not an Acoular"),
        ("a.cfg", CFG[: CFG.index("+0.06")], "not a valid ODAS.*end of input"),
        ("a.cfg", CFG.replace("5, 2, 3, 4", "1, 2, 3"), "3 values for 4 microphones"),
        ("a.cfg", CFG.replace("+0.01", "+0,1"), "has 4 numbers"),
        ("a.npy", np.zeros((2, 2, 3)), "shape"),
        ("a.npy", np.zeros((5, 5)), "shape"),
        ("a.npy", np.zeros((48000, 2)), "2 to 256 microphones"),
        ("a.npy", np.array([{}, {}]), "not real numbers"),
        ("a.npy", np.array([[0, 1, 2], [0, 5, 4.0]]), "two microphones or three"),
        ("a.npy", "0,1", "not a NumPy"),
        ("a.xlsx", b"PK\3\4", "cannot be read as a file of Excel"),
        ("a.ods", b"PK\3\4", "save the sheet as .xlsx or CSV"),
        ("a.mat", b"MATLAB 5.0\0\0", "cannot be read as a file of MATLAB"),
        ("a.dat", b"RIFF\x24\0\0\0WAVEfmt \x10\0\0\0", "not a text file"),
        ("a.csv", "", "empty"),
        ("a.csv", "0\n" * 600_000, "too large"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_name_and_cause(tmp_path, name, contents, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        load(tmp_path, name, contents)


def test_what_is_no_file(tmp_path):
    for path, cause in [(tmp_path, "folder"), (tmp_path / "a.csv", "no such file"), ("ula23", "did you mean 'ula32'")]:
        with pytest.raises(InputError, match=cause):
            Array.load(path)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_uma_16_that_is_flipped_as_in_acoular_is_warned_of(tmp_path, capsys, sign):
    points = "".join(f'<pos x="{sign * x}" y="{y}" z="0"/>' for x, y, _ in Array.load("uma16").positions)
    load(tmp_path, "a.xml", f"<MicArray>{points}</MicArray>")
    assert main(["arrays", str(tmp_path / "a.xml")]) == 0
    assert ("mirrors its pictures" in capsys.readouterr().out) == (sign < 0)


def test_real_acoular_files(shared):
    counts = {"array_56": 56, "array_64": 64, "gfai_ring32": 32, "minidsp_uma-16": 16, "minidsp_uma-16_mirrored": 16}
    for name, count in counts.items():
        path = shared / "files" / "acoular" / f"{name}.xml"
        expected = np.array(re.findall(r'x="(.*?)"\s+y="(.*?)"\s+z="(.*?)"', path.read_text()), float)
        assert len(expected) == count
        np.testing.assert_array_equal(Array.load(path).positions, expected)
        assert bool(Array.load(path).warnings) == (name == "minidsp_uma-16")
    with pytest.raises(InputError, match="calibration file"):
        Array.load(shared / "files" / "acoular" / "example_calib.xml")


def test_real_odas_files(shared):
    maps = {"matrix_creator": (1, 8), "minidsp": (1, 7), "pseye": (1, 4), "respeaker_usb_4_mic_array": (2, 5)}
    for name, (first, last) in maps.items():
        path = shared / "files" / "odas" / f"{name}.cfg"
        array = Array.load(path)
        assert array.channels == tuple(range(first, last + 1))
        expected = np.array(re.findall(r"mu = \((.*),(.*),(.*)\)", path.read_text()), float)
        np.testing.assert_array_equal(array.positions, expected)


def test_a_real_spiral_as_csv_and_npy(shared):
    folder = shared / "files" / "spiral96"
    for name in ("array_xy.csv", "array_xy.npy"):
        array = Array.load(folder / name)
        np.testing.assert_allclose(array.positions[:, :2], np.load(folder / "array_xy.npy"), atol=1e-7)
        assert array.channels is None


@pytest.mark.parametrize(
    ("microphone", "spatial_filter", "azimuth_deg"),
    [
        ("direction = (0, -1, 0); angle = (80, 100);", "(0, 0, 1)", 250),
        ("direction = (0, 1, 0); angle = (80, 100);", "(0, 0, 1)", 110),
        ("direction = (0, 1, 0); angle = (180, 180);", "(0, -1, 0)", 250),
        ("direction = (0, 0, 1);", "(0, 0, 1)", 110),
    ],
)
def test_odas_cfg_gives_the_side_and_the_samples_format(tmp_path, microphone, spatial_filter, azimuth_deg):
    mics = ", ".join(f"{{ mu = ({x}, 0, {z}); {microphone} }}" for x, z in [(0, 0), (0.1, 0), (0, 0.1)])
    text = "raw: { fS = 44100; hopSize = 512; nBits = 24; nChannels = 4; };\n"
    text += f"general: {{ mics = ({mics}); spatialfilters = ({{ direction = {spatial_filter}; angle = (80, 90); }}); }}"
    array = load(tmp_path, "a.cfg", text)
    assert array.axes.direction(array.axes.vectors((250, 0))) == pytest.approx((azimuth_deg, 0), abs=1e-9)
    assert (array.pcm, array.sample_rate, array.device_channels) == ("s24le", 44100, 4)


def test_an_array_file_names_acoulars_calibration(tmp_path):
    (tmp_path / "calib.xml").write_text('<Calib><pos factor="0.5"/><pos factor="2"/><pos factor="-4"/></Calib>')
    text = 'calibration = "calib.xml"\npositions = [0, 0.1]\n'
    array = load(tmp_path, "a.toml", text + "channels = [3, 1]")
    np.testing.assert_allclose(Array.from_toml(array.to_toml()).signed_gains, [-4, 0.5])
    with pytest.raises(InputError, match="3 factors for 2 microphones"):
        load(tmp_path, "a.toml", text)
    with pytest.raises(InputError, match="only an array file of its own"):
        Array.from_toml(text)  # as a recording holds it


def test_a_program_that_says_positions_is_no_array_file(tmp_path):
    assert load(tmp_path, "a.txt", f"positions = np.array({POINTS_M})").positions.tolist() == POINTS_M
