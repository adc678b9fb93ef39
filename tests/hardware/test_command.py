"""`beamscope hardware`: its table, its files and its refusals. Real synthesis is left to the benchmark."""

import json
import sys

import pytest

from beamscope.cli import main
from beamscope.cli.hardware import FILE_NAMES
from beamscope.hardware.synthesis import synthesize


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


@pytest.fixture
def fake_yosys(tmp_path, monkeypatch):
    """Empty the PATH. Return a function that puts a shell script there in Yosys's place."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def install(script):
        if sys.platform == "win32":
            pytest.skip("needs a POSIX shell")
        (tmp_path / "yosys").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "yosys").chmod(0o755)

    return install


def written(tmp_path):
    return {path.name: path.read_bytes() for path in (tmp_path / "work").rglob("*") if path.is_file()}


def test_with_no_output_it_only_prints_the_table(tmp_path, capsys):
    assert main(["hardware"]) == 0
    out, err = capsys.readouterr()
    assert ["Adders", "348", "544"] in [line.split() for line in out.splitlines()]
    assert "--output" in err and not written(tmp_path)


@pytest.mark.parametrize(("option", "named"), [("--bits", "inputs"), ("--twiddle-bits", "twiddles")])
@pytest.mark.parametrize("width", ["1", "33", "-8"])
def test_a_bad_width(option, named, width, tmp_path, capsys):
    assert main(["hardware", option, width, "--output", "rtl"]) == 2
    assert f"the {named} can have 2 to 32 bits, not {width}" in capsys.readouterr().err
    assert not list((tmp_path / "work").iterdir())


def test_files_are_replaced_only_when_asked(tmp_path, capsys):
    (tmp_path / "work/summary.json").write_text("mine")
    assert main(["hardware", "--output", "."]) == 2
    assert "summary.json exists" in capsys.readouterr().err
    assert written(tmp_path) == {"summary.json": b"mine"}

    assert main(["hardware", "--bits", "4", "--output", ".", "--overwrite"]) == 0
    files = written(tmp_path)
    assert json.loads(files["summary.json"])["adft32"]["widths"] == [5, 6, 7, 8, 9, 10, 10]
    assert set(files) == set(FILE_NAMES)  # so none escapes the check


@pytest.mark.parametrize("output", ["notes", "notes/rtl"])
def test_a_file_is_no_folder(output, tmp_path, capsys):
    (tmp_path / "work/notes").touch()
    assert main(["hardware", "--output", output, "--overwrite"]) == 2
    assert "needs a folder, but notes is a file" in capsys.readouterr().err


def test_without_yosys_it_says_how_to_get_it(fake_yosys, tmp_path, capsys):
    assert main(["hardware", "--synthesize", "--output", "rtl"]) == 2
    assert "apt-get install yosys" in capsys.readouterr().err
    assert not written(tmp_path)


def test_a_failure_of_yosys_is_passed_on(fake_yosys, capsys):
    fake_yosys("echo 'ERROR: out of memory' >&2; exit 1")
    assert main(["hardware", "--synthesize"]) == 2
    assert "ERROR: out of memory" in capsys.readouterr().err


def test_yosys_gives_progress_and_counts(fake_yosys, tmp_path, capsys):
    stat = json.dumps({"design": {"num_cells_by_type": {"SB_CARRY": 9, "SB_DFF": 20, "SB_DFFSR": 3, "SB_LUT4": 70}}})
    fake_yosys(f"echo '2.23. Executing'; echo '2.23.1. Executing'; echo '2.60. Executing'; echo '{stat}' > stat.json")
    shares = []
    synthesize("", shares.append)
    assert shares == [0.125, 1]
    assert main(["hardware", "--synthesize", "--output", "new/rtl"]) == 0
    assert ["iCE40", "LUTs", "70", "70"] in [line.split() for line in capsys.readouterr().out.splitlines()]
    assert json.loads(written(tmp_path)["summary.json"])["fft32"]["flip_flops"] == 23
