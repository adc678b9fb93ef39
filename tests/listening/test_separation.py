import csv
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

import beamscope
from beamscope import Array, InputError, Track
from beamscope.api import separation as api
from beamscope.cli import main
from beamscope.io.results.turns import foreign_among, write_turns
from beamscope.plan.settings import Settings
from beamscope.separation.guided import Guided
from beamscope.track.trails import Trail
from beamscope.track.turns import Turn
from support.talkers import RATE, SQUARE, hiss, talker
from support.waves import InMemory, noise_wave, signal_over_error_db, toward


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def trail(number, azimuths_deg, start_s, end_s):
    vectors = np.array([toward(each, 20) for each in np.atleast_1d(azimuths_deg)])
    times_s = np.linspace(start_s, end_s, len(vectors))
    return Trail(Track(number, (0, 0), 0, True), times_s, vectors, times_s * 0, (Turn(number, start_s, end_s),))


def separated(samples, array, *trails, **options):
    separator = Guided(InMemory(samples, RATE), array, Settings(**options), trails)
    blocks = list(separator.blocks(range(len(samples))))
    return [np.concatenate([block[each.source_id] for block in blocks]) for each in trails]


@pytest.fixture(scope="module")
def two():
    return talker(40, 0.2, 2.5), talker(160, 1.5, 4)


@pytest.fixture
def command(two):
    soundfile.write("in.wav", sum(two) + hiss(two[0]), RATE, subtype="FLOAT")
    SQUARE.save("array.toml")
    return lambda words="": main(f"separate in.wav --array array.toml --output out {words}".split())


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_the_command_writes_each_talker_and_the_turns_and_python_gives_the_same(command, two):
    assert command() == 0
    assert {path.name for path in Path("out").iterdir()} == {"source-1.wav", "source-2.wav", "turns.csv", "turns.rttm"}
    from_python = beamscope.separate("in.wav", SQUARE)
    for number, own in enumerate(two, 1):
        heard, rate = soundfile.read(f"out/source-{number}.wav", dtype="float32")
        assert rate == RATE and np.array_equal(heard, from_python.signals[number])
        assert signal_over_error_db(own[:, 0], heard) > 14
    assert not from_python.signals[1][round(3.6 * RATE) :].any()
    with Path("out/turns.csv").open() as file:
        headings, *rows = csv.reader(file)
    assert headings == ["source_id", "start_s", "end_s", "steady"]
    np.testing.assert_allclose(np.array(rows, float), [(1, 0.2, 2.5, 0), (2, 1.5, 4, 0)], atol=0.35)
    assert [line.split()[7] for line in Path("out/turns.rttm").read_text().splitlines()] == ["source-1", "source-2"]


def test_a_second_run_needs_overwrite_and_then_leaves_no_stale_source(command, capsys):
    assert command() == 0
    before = contents()
    assert command() == 2 and "--overwrite" in capsys.readouterr().err and contents() == before
    assert command("--overwrite --start 3") == 0
    assert "removed source-2.wav" in capsys.readouterr().err and not Path("out/source-2.wav").exists()
    assert soundfile.info("out/source-1.wav").frames == RATE
    assert Path("out/turns.csv").read_text().splitlines()[1].startswith("1,3.")


@pytest.mark.parametrize(("name", "cause"), [("source-7.wav", "never replaced"), ("turns.csv", "is a recording")])
def test_a_recording_in_the_folder_is_never_replaced(command, capsys, name, cause):
    Path("out").mkdir()
    Path("out", name).write_bytes(Path("in.wav").read_bytes())
    before = contents()
    assert command("--overwrite") == 2 and cause in capsys.readouterr().err and contents() == before


def test_cancelling_leaves_nothing(command):
    def cancel(share):
        if share > 0.9:
            raise KeyboardInterrupt

    before = contents()
    with pytest.raises(KeyboardInterrupt):
        beamscope.separate("in.wav", SQUARE, output="new/out", on_progress=cancel)
    assert contents() == before


def test_a_request_to_end_leaves_no_draft(command, monkeypatch):
    def ended(self, samples):
        assert list(Path("out").glob(".*"))
        yield signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Guided, "blocks", ended)
    before, handler = contents(), signal.signal(signal.SIGTERM, lambda *_: pytest.fail("it would have been killed"))
    try:
        assert command() == 130 and contents() == before
    finally:
        signal.signal(signal.SIGTERM, handler)


def test_only_an_rttm_that_a_separation_wrote_is_replaced(command, capsys):
    Path("out").mkdir()
    rttm, line = Path("out/turns.rttm"), "SPEAKER in 1 0.200 2.300 <NA> <NA> {} <NA> <NA>\n"
    for table in (None, "source_id,start_s,end_s\n1,0.2,2.5\n"):  # someone's reference; then ours, since corrected
        rttm.write_text(line.format("chair"))
        if table:
            Path("out/turns.csv").write_text(table)
        before = contents()
        assert command("--overwrite") == 2 and "never replaced" in capsys.readouterr().err and contents() == before
    rttm.write_text(line.format("source-1"))  # as the second release wrote them
    assert command("--overwrite --seconds 1") == 0


def test_a_fan_is_marked_and_is_no_speaker_and_files_give_their_shared_name():
    fan = 0.01 * noise_wave(SQUARE.positions, toward(250, 20), seed=1, seconds=4, rate=RATE, band=(300, 6000))[1]
    for number, channel in enumerate((fan + talker(40, 2, 3.5) + hiss(fan)).T, 1):
        soundfile.write(f"S02.CH{number}.wav", channel, RATE)
    for _ in range(2):  # it knows its own RTTM, although a turn is left out of it
        tracks = beamscope.separate("S02.CH*.wav", SQUARE, output="out", overwrite=True).tracks
    assert [track.azimuth_deg for track in tracks] == pytest.approx([250, 40], abs=5)
    with Path("out/turns.csv").open() as file:
        assert {(row["source_id"], row["steady"]) for row in csv.DictReader(file)} == {("1", "1"), ("2", "0")}
    assert {tuple(line.split()[1:8:6]) for line in Path("out/turns.rttm").read_text().splitlines()} == {
        ("S02", "source-2")
    }


@pytest.mark.parametrize(
    ("names", "file_id"),
    [
        ("take.2.wav", "take.2"),
        ("take1-01.wav take1-02.wav", "take1"),
        ("lunch1.wav lunch2.wav", "lunch"),
        ("talk_left.wav talk_lfe.wav", "talk"),
        ("mic_1_talk.wav mic_11_talk.wav", "talk"),
        ("a/talk.wav b/talk.wav", "talk"),
        ("board/mic1.wav board/mic2.wav", "board"),
    ],
)
def test_the_rttms_file_id(names, file_id):
    write_turns(Path("t.rttm"), [Turn(1, 0, 1)], list(map(Path, names.split())))
    assert Path("t.rttm").read_text().split()[1] == file_id


def test_more_sources_than_are_remembered_get_a_warning(two, monkeypatch):
    for most, warnings in ((3, 0), (2, 1)):
        monkeypatch.setattr(api, "MOST_TRACKS", most)
        separation = beamscope.separate(sum(two) + hiss(two[0]), SQUARE, RATE, start_s=1, seconds=2)
        assert sum("are remembered" in warning for warning in separation.warnings) == warnings


def test_silence_has_no_source_and_says_so():
    separation = beamscope.separate(np.zeros((RATE, 4)), SQUARE, RATE)
    assert (separation.signals, separation.turns) == ({}, ()) and "no source" in separation.warnings[-1]


def test_a_large_array_with_an_offset_a_dead_microphone_and_delays_parts_two_who_never_pause():
    positions = Array.load("uma16").positions
    own, rival = (talker(azimuth_deg, 0, 2, Array(positions), seconds=2) for azimuth_deg in (40, 80))
    samples = own + rival + hiss(own) + 0.2
    samples[:, 0], samples[:, 5] = 0, np.roll(samples[:, 5], -7)
    array = Array(positions, delays_s=np.eye(16)[5] * 7 / RATE)
    heard, _ = separated(samples, array, trail(1, 40, 0, 2), trail(2, 80, 0, 2))
    assert signal_over_error_db(own[:, 1], heard) > 12


def test_the_filters_follow_a_walker_across_stretches():
    steps_deg = np.arange(0, 200, 20)
    own = sum(talker(int(each), n, n + 1, seconds=10) for n, each in enumerate(steps_deg))
    rival = talker(275, 0, 10, seconds=10)
    heard, _ = separated(own + rival + hiss(own), SQUARE, trail(1, steps_deg, 0.5, 9.5), trail(2, 275, 0, 10))
    seconds = slice(RATE // 2, -RATE // 2)
    assert signal_over_error_db(own[seconds, 0], heard[seconds]) > 10


def test_memory_does_not_grow_with_length():
    def peak_bytes(seconds):
        recording = InMemory(np.random.default_rng(0).standard_normal((seconds * 2000, 2), np.float32), 2000)
        separator = Guided(recording, Array([0, 0.1]), Settings(), [trail(1, 40, 0, seconds)])
        tracemalloc.start()
        try:
            assert sum(len(block[1]) for block in separator.blocks(range(seconds * 2000))) == seconds * 2000
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(120) < 1.05 * peak_bytes(30)


def test_two_real_talkers_in_one_room_each_gain_5_db(shared):
    folder = shared / "real" / "line5-room"
    voices = [soundfile.read(folder / name)[0] for name in ("x1.wav", "x2.wav")]
    signals = beamscope.separate(sum(voices), folder / "array.toml", RATE).signals.values()
    for own in voices:
        best_db = max(signal_over_error_db(own[:, 0], heard) for heard in signals)
        assert best_db > signal_over_error_db(own[:, 0], sum(voices)[:, 0]) + 5


def test_turns_carry_names_as_text():
    turns, names = [Turn(1, 0.5, 2.25), Turn(2, 2, 3)], {1: "=Front desk"}
    for name in ("t.csv", "t.rttm"):
        write_turns(Path(name), turns, "take 1.wav", names)
    assert Path("t.csv").read_text() == "source_id,start_s,end_s,name,steady\n1,0.5,2.25,'=Front desk,0\n2,2,3,,0\n"
    assert not foreign_among(Path("t.csv"), Path("t.rttm"))
    assert Path("t.rttm").read_text().splitlines() == [
        "SPEAKER take_1 1 0.500 1.750 <NA> <NA> =Front_desk <NA> <NA>",
        "SPEAKER take_1 1 2.000 1.000 <NA> <NA> source-2 <NA> <NA>",
    ]
    with pytest.raises(InputError, match=r"\.csv or \.rttm"):
        write_turns(Path("t.txt"), turns, "take")
