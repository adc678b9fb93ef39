import csv
import re

import numpy as np
import pytest
from matplotlib.image import imread

from beamscope.cli import main
from beamscope.study import figures, vectors

# The paper's matrix, by its definition.
MATRIX = np.round(np.fft.fft(np.eye(32)))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(capsys, words=""):
    assert main(["report", *words.split()]) == 0
    return capsys.readouterr().out


def rows(text, label):
    """The numbers of each line that starts with `label`."""
    lines = [line.strip().removeprefix(label) for line in text.splitlines() if line.strip().startswith(label)]
    return [[float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", line)] for line in lines]


def read_vectors(path):
    with path.open() as file:
        headings, *lines = csv.reader(file)
    parts = np.array([line[1:] for line in lines], dtype=np.int64).reshape(-1, 4, 32)
    assert headings[1::32] == ["in_re_0", "in_im_0", "out_re_0", "out_im_0"]
    return np.array([line[0].startswith("real") for line in lines]), *parts.transpose(1, 0, 2)


def test_prints_the_papers_tables(capsys):
    text = report(capsys)
    assert rows(text, "Approximate DFT, directly") == [[0, 1282]]
    assert rows(text, "Approximate DFT, fast algorithm") == [[0, 144], [0, 348]]
    assert rows(text, "Real additions") == [[30, 30, 14, 14, 30, 14, 12, 0]]
    assert rows(text, "Real multiplications") == [[0] * 8]
    assert "from 0.90 to 1.30" in text
    assert "That matrix is the product" in text


def test_the_tables_and_matrix_are_those_in_the_papers_source(shared, capsys):
    paper, text = (shared / "transform/paper.tex").read_text(), report(capsys)
    methods, factors = re.findall(r"\\midrule(.*?)\\bottomrule", paper, re.DOTALL)
    printed = [*rows(text, "Approximate DFT, directly")[0], *rows(text, "Approximate DFT, fast algorithm")[0]]
    assert [float(count) for count in re.findall(r"&\s*(\d+)", methods)] == printed
    printed = [*rows(text, "Real multiplications")[0], *rows(text, "Real additions")[0]]
    assert [float(count) for count in re.findall(r"&\s*(\d+)", factors)] == printed
    entries = (shared / "transform/matrices.txt").read_text().split("[F]")[1].split("[")[0].split()
    np.testing.assert_array_equal(np.reshape([complex(entry) for entry in entries], (32, 32)), MATRIX)


@pytest.mark.parametrize(("label", "taper"), [("Worst side lobe (dB)", 1), ("Worst spur under a Hann taper (dB)", 2)])
def test_side_lobes_match_a_zero_padded_fft(capsys, label, taper):
    def highest_db(matrix):
        window = np.sin(np.pi * np.arange(32) / 32) ** 2 if taper == 2 else 1
        power = np.abs(np.fft.fft(matrix * window, 8192)) ** 2
        peaks = np.sort(power * ((power > np.roll(power, 1, 1)) & (power >= np.roll(power, -1, 1))))
        return 10 * np.log10(np.max(peaks[:, -2] / peaks[:, -1]))

    expected = [highest_db(MATRIX), highest_db(np.fft.fft(np.eye(32)))]
    assert rows(report(capsys), label) == [pytest.approx(expected, abs=0.011)]


def test_the_loss_matches_the_textbook_array_gain(capsys):
    gains = np.abs(np.diag(np.fft.ifft(MATRIX) * 32)) ** 2 / np.sum(np.abs(MATRIX) ** 2, axis=1)
    expected = [10 * np.log10(32 / gains.min()), 0]
    assert rows(report(capsys), "Worst loss of array gain (dB)") == [pytest.approx(expected, abs=0.006)]


def test_lists_the_beams_of_an_array(capsys):
    table = report(capsys, "--array ula32 --frequency 1000").split("Gain loss (dB)")[1]
    beams = {int(row[0]): row[1] for row in rows(table, "") if len(row) == 6}
    assert beams == pytest.approx({k % 32: np.degrees(np.arcsin(k * 343 / 960)) for k in range(-2, 3)}, abs=0.01)


@pytest.mark.parametrize("bits", [2, 16, 32])
def test_vectors_are_exact_and_need_just_the_stated_width(capsys, tmp_path, bits):
    report(capsys, f"--vectors v.csv --bits {bits}")
    is_real, in_re, in_im, out_re, out_im = read_vectors(tmp_path / "v.csv")
    re_t, im_t = MATRIX.real.T.astype(np.int64), MATRIX.imag.T.astype(np.int64)
    np.testing.assert_array_equal(out_re, in_re @ re_t - in_im @ im_t)
    np.testing.assert_array_equal(out_im, in_re @ im_t + in_im @ re_t)

    def width(*parts):
        return max(int(value if value >= 0 else ~value).bit_length() + 1 for p in parts for value in (p.min(), p.max()))

    assert not in_im[is_real].any()
    assert width(in_re, in_im) == bits
    assert width(out_re[is_real], out_im[is_real]) == bits + vectors.growth_bits(complex_input=False)
    assert width(out_re, out_im) == bits + vectors.growth_bits(complex_input=True)


def test_writes_plots_and_vectors_into_a_new_folder(capsys, tmp_path):
    report(capsys, "--array uma8 --plots new/here --vectors new/here/v.csv")
    assert {path.name for path in (tmp_path / "new/here").iterdir()} == {*figures.NAMES, "v.csv"}
    for name in figures.NAMES:
        picture = imread(tmp_path / "new/here" / name)
        assert np.mean(picture[..., 0] - picture[..., 2] > 0.5) > 1e-4  # the approximate side's orange


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--vectors beams.png", "--overwrite"),
        ("--plots .", "beams.png exists"),
        ("--plots beams.png", "needs a folder"),
        ("--vectors v.csv --bits 0", "2 to 32 bits"),
        ("--bits 8", "--vectors"),
        ("--frequency 1000", "--array"),
        ("--array ula32 --frequency 1e-300", "--frequency must"),
        ("--array ula32 --frequency 90000", "wavelengths"),
    ],
)
def test_bad_input_names_the_cause_and_touches_nothing(capsys, tmp_path, words, cause):
    (tmp_path / "beams.png").write_text("precious")
    assert main(["report", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
