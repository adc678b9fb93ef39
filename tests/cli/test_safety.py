"""No command loses a file, or fails over a name, an encoding or a reader that has gone."""

import os
import re
import shutil
import stat
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import soundfile

from beamscope import Array
from beamscope.base.errors import InputError
from beamscope.base.tables import save_csv
from beamscope.cli import main
from support.released import DATA

posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs links, modes, descriptors or names of any bytes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    shutil.copy(DATA / "line.wav", "take.wav")
    Path("mics.csv").write_text("\n".join(f"{0.045 * n:.3f},0,0" for n in range(8)))
    return tmp_path


def contents():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@posix_only
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("analyze take.wav --track other.bwf", "recording"),
        ("analyze take.wav --track nameless", "is a recording"),
        ("analyze take.wav --spectrum link.csv", "recording"),
        ("analyze take.wav --spectrum old.voc", "is a recording"),
        ("analyze take.wav --plot hard.png", "is a recording"),
        ("analyze take.wav --track new.wav", "recording's name"),
        ("report --vectors loop.csv", "leads back"),
        ("analyze take.wav --array=~/mics.csv --track mics.csv", "one of the inputs"),
        ("analyze run1.d* --pcm s16le --channels 8 --rate 8000 --array mics.csv --track run1.dat", "one of the inputs"),
        ("analyze run1.dat --pcm s16le --channels 8 --rate 8000 --array mics.csv --track run2.dat", "is a recording"),
        ("analyze take.wav --array calibrated.toml --bands factors.xml", "one of the inputs"),
        ("analyze take.wav --track -", "standard output"),
        ("extract t*.wav --toward 0 --output take.wav --overwrite", "one of the inputs"),
        ("report --vectors nameless --overwrite", "is a recording"),
        ("report --array=~/mics.csv --vectors mics.csv --overwrite", "one of the inputs"),
        ("replay take.wav --seconds 0.1 --screenshot hard.png", "is a recording"),
    ],
)
def test_a_result_never_replaces_a_recording_or_an_input(words, cause, capsys):
    for name in ("other.bwf", "nameless"):
        shutil.copy("take.wav", name)
    soundfile.write("old.voc", np.zeros(99), 8000)
    for name in ("run1.dat", "run2.dat"):
        np.arange(8000, dtype="<i2").tofile(name)
    Path("link.csv").symlink_to("nameless")
    Path("hard.png").hardlink_to("nameless")
    Path("loop.csv").symlink_to("loop.csv")
    Path("calibrated.toml").write_text('positions = [0, 0.045]\ncalibration = "factors.xml"')
    Path("factors.xml").write_text('<Calib><pos factor="1"/><pos factor="2"/></Calib>')
    before = contents()
    assert main(words.split()) == 2
    assert cause in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("other.toml", "positions = [0, 0.1]", "an array file"),
        ("other.csv", "x_mm,gain_db\n0,0\n42,0", "other data"),
        ("other.txt", "0 0\n0.1 0", "other data"),
        ("other.yaml", "mics: [0, 0.1]", "another kind"),
        ("other.xlsx", "", "other data"),
        ("notes.txt", "Dear all", "another kind"),
    ],
)
def test_a_table_replaces_no_file_of_another_kind(name, text, kind):
    Path(name).write_text(text, "utf-16")
    if not text:
        (book := openpyxl.Workbook()).active.append(["x", "y"])
        book.save(name)
    before = contents()
    with pytest.raises(InputError, match=kind):
        save_csv(name, {"level_db": [1, 2]})
    assert contents() == before
    for table in ({"level_db": [1, 2]}, {"source_id": []}, {"level_db": [3]}):  # but its own, under any name
        save_csv(f"new-{name}", table)
    assert Path(f"new-{name}").read_text() == "level_db\n3\n"


@pytest.mark.parametrize("text", ['[project]\nname = "mine"', "version = 1\n[[source]]\ntoward = 0", "level_db\n1"])
def test_an_array_file_replaces_only_an_array_file(text):
    Path("other.toml").write_text(text)
    with pytest.raises(InputError, match="never replaces"):
        Array([0, 0.1]).save("other.toml")
    assert Path("other.toml").read_text() == text
    for name in ("uma8", "uma16"):
        Array.load(name).save("array.toml")
    assert len(Array.load("array.toml")) == 16


def test_nor_does_anything_that_the_window_saves():
    shutil.copy("take.wav", "take.csv")
    before = contents()
    with pytest.raises(InputError, match="is a recording"):
        save_csv("take.csv", {"a": [1]})
    assert contents() == before


@posix_only
def test_other_files_are_replaced_and_keep_their_permissions_and_links():
    Path("old.csv").write_text("old")
    Path("old.csv").chmod(0o640)
    Path("link.csv").symlink_to("old.csv")
    assert main(["analyze", "take.wav", "--spectrum", "link.csv"]) == 0
    assert Path("old.csv").read_text().startswith("angle_deg") and Path("link.csv").is_symlink()
    assert stat.S_IMODE(Path("old.csv").stat().st_mode) == 0o640


@posix_only
def test_names_that_are_not_utf_8(capsys):
    (folder := Path(os.fsdecode(b"caf\xe9"))).mkdir()
    stem = str(folder / folder)
    shutil.copy("mics.csv", f"{stem}.csv")
    for words in [
        f"simulate --toward 20 --seconds 0.3 --rate 8000 --array {stem}.csv --output {stem}.wav",
        f"extract {stem}.wav --toward 20 --output {stem}.flac",
        f"analyze {stem}.wav --plot {stem}.png --track {stem}-track.csv",
        f"analyze {stem}.flac --each",
        f"arrays {stem}.csv",
    ]:
        assert main(words.split()) == (2 if "--each" in words else 0), words  # a beam stores no array
        printed = capsys.readouterr()
        assert re.search(r"caf\\(x|u00)e9", printed.out)
        assert ("give --array" in printed.err) == ("--each" in words)
    assert main(["arrays", f"{stem}.csv", "--toml"]) == 0
    assert tomllib.loads(capsys.readouterr().out)["name"].startswith("caf")


def command(words, redirection="", **options):
    line = f'"{sys.executable}" -m beamscope {words} {redirection}'
    return subprocess.run(line, shell=True, timeout=300, **{"capture_output": True} | options)


@pytest.mark.parametrize(("encoding", "degrees"), [("cp1252", "°"), ("ascii", "deg")])
def test_output_in_an_encoding_that_lacks_our_signs(encoding, degrees):
    done = command("arrays ula32", env=os.environ | {"PYTHONIOENCODING": encoding})
    assert (done.returncode, done.stderr) == (0, b"")
    assert degrees in done.stdout.decode(encoding) and b"\\u" not in done.stdout


@posix_only
@pytest.mark.parametrize(("redirection", "status"), [(">&-", 0), (">&- 2>&- <&-", 0), (">/dev/full", 2)])
def test_a_standard_output_that_cannot_be_written(redirection, status):
    done = command("arrays", redirection)
    assert done.returncode == status and b"Traceback" not in done.stderr and b"Exception" not in done.stderr


@posix_only
def test_work_goes_on_when_nobody_reads_its_warnings():
    reader, writer = os.pipe()
    os.close(reader)
    words = "simulate --toward 0 --level 10 --seconds 0.1 --output loud.wav"
    done = command(words, capture_output=False, stdout=subprocess.PIPE, stderr=writer)
    os.close(writer)
    assert done.returncode == 0 and b"Wrote loud.wav" in done.stdout
