"""The timeline: a recording at a glance, a stretch of it, and who sounded when."""

import csv
import gc
import threading

import numpy as np
import pytest
import soundfile
from PyQt5.QtCore import QPoint, QPointF, Qt, QTimer
from PyQt5.QtGui import QColor, QImage, QWheelEvent
from PyQt5.QtWidgets import QApplication, QFileDialog, QInputDialog

import beamscope
from beamscope.engine.overview import Overview
from beamscope.geometry.array import Array
from beamscope.gui.common.progress_dialog import ProgressDialog
from beamscope.io.recordings.files import FileRecording, open_recording
from beamscope.io.recordings.memory import Samples
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.results import report
from beamscope.io.results.colours import track_colour
from beamscope.pipeline.stream import Pipeline
from beamscope.separation.guided import Guided

NAME = '=<b>Zoë</b> & "Co"'


def at(user, time_s):
    places = user.window.timeline.places
    return QPoint(places.x(time_s), places.overview.center().y())


def select(user, start_s, end_s):
    user.drag(user.window.timeline, at(user, start_s), at(user, end_s))


def surveyed(user):
    """Wait for the survey, and return each track's number by its angle."""
    user.until(lambda: user.window.session.labels.trails and user.window.timeline.places.numbers)
    return {round(trail.track.angle_deg / 5) * 5: trail.source_id for trail in user.window.session.labels.trails}


def shown_numbers(user):
    return {round(track.angle_deg / 5) * 5: track.source_id for track in user.window.session.history.tracks}


def saved(user, path):
    user.until(lambda: path.exists() and not any(each.is_running for each in user.window.findChildren(ProgressDialog)))


def name(user, source_id, text):
    user.menu("Sources", "Name", f"source {source_id}")
    user.dialog(QInputDialog).setTextValue(text)
    user.dialog(QInputDialog).accept()


def test_the_overview_shows_what_was_never_played_and_a_click_goes_there(user, line):
    user.open_paused(line)
    numbers, timeline = surveyed(user), user.window.timeline
    overview = user.window.reviewer.overview
    assert [overview.loudest_deg(time_s) for time_s in (1, 3)] == pytest.approx([25, -40], abs=3)
    true_db = 10 * np.log10(np.mean(soundfile.read(line[0])[0] ** 2))
    assert np.median(overview.levels_db) == pytest.approx(true_db, abs=0.3)

    picture, lanes = timeline.grab().toImage(), timeline.places.lanes
    background = picture.pixelColor(2, 2)
    filled = [
        [picture.pixelColor(at(user, s).x(), lanes[numbers[a]].center().y()) != background for s in (1, 3)]
        for a in (25, -40)
    ]
    assert filled == [[True, False], [False, True]]

    user.click(timeline, at(user, 3.2))
    user.until(lambda: shown_numbers(user) == {-40: numbers[-40]})  # which the engine, starting afresh, calls 1
    assert user.snapshot.position_s == pytest.approx(3.2, abs=0.01) and numbers == {25: 1, -40: 2}

    held = at(user, 3)
    turn = QWheelEvent(
        QPointF(held), QPointF(held), QPoint(), QPoint(0, 240), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
    )
    QApplication.sendEvent(timeline, turn)
    assert np.ptp(timeline.places.in_sight) < 2.5 and timeline.places.time_s(held.x()) == pytest.approx(3, abs=0.01)


def test_the_waterfall_is_true_after_a_seek_and_marks_other_settings(user, line):
    user.drop(*line)
    user.until(lambda: user.snapshot.position_s > 0.6)
    user.pause()
    user.window.session.seek(3.5)
    user.until_found(-40)
    user.pick(user.window.controls.fields["estimator"], "phat")
    user.until_running(estimator="phat")
    data = user.exported("Waterfall exact")
    loudest = {
        (s, data["settings_number"][rows][0]): data["angle_deg"][rows][data["exact_relative_db"][rows].argmax()]
        for s in np.unique(data["seconds_ago"])
        if (rows := data["seconds_ago"] == s).any()
    }
    assert data["time_s"] + data["seconds_ago"] == pytest.approx(3.45, abs=0.06)
    assert {round(angle / 5) * 5 for (s, _), angle in loudest.items() if s < 1.4} == {-40} and (0, 2) in loudest
    assert {(round(angle / 5) * 5, settings) for (s, settings), angle in loudest.items() if s > 1.5} == {(25, 1)}

    user.window.session.seek(0.5)
    user.until_found(25)
    assert user.exported("Waterfall exact")["time_s"].max() < 0.8  # nothing of what lies ahead


def test_a_stretch_is_averaged_as_analyze_does_and_saved_as_a_clip(user, line):
    window, history = user.window, user.window.session.history
    user.open_paused(line)
    user.type_in(window.controls.fields["full_scale_db_spl"], "120")
    user.until_running(full_scale_db_spl=120)
    numbers = surveyed(user)
    select(user, 3, 1)
    user.until(lambda: window.selection.label.text() == "Average of 0:01.0 to 0:03.0")
    start_s, end_s = history.stretch
    expected = beamscope.analyze(line[0], array=line[1], start_s=start_s, seconds=end_s - start_s)
    assert user.result.exact.spectrum == pytest.approx(expected.exact.spectrum) and shown_numbers(user) == numbers

    name(user, numbers[25], NAME)
    path = user.will_save_as("sources.csv")
    user.menu("File", "Save sources")
    rows = [row for row in csv.DictReader(path.read_text("utf-8").splitlines()) if row["transform"] == "exact"]
    assert {row["source_id"]: row["name"] for row in rows} == {"1": f"'{NAME}", "2": ""}
    assert sorted(float(row["spl_db"]) - 120 for row in rows) == pytest.approx(
        sorted(source.own_level_db for source in expected.exact.sources), abs=0.01
    )

    path = user.will_save_as("clip.wav")
    user.menu("File", "Save selection")
    saved(user, path)
    clip, whole = open_recording(path), soundfile.read(line[0], dtype="float32")[0]
    first = round(start_s * clip.sample_rate)
    assert np.array_equal(clip.read(0, 10**6), whole[first : first + round((end_s - start_s) * clip.sample_rate)])
    assert np.array_equal(clip.array.positions, user.snapshot.array.positions) and clip.array.full_scale_db_spl == 120
    clip.close()
    user.will_save_as(line[0])
    user.menu("File", "Save selection")
    assert "one of the inputs" in user.error()

    user.press("Space")
    user.until(lambda: not history.stretch and window.selection.label.text().startswith("Pause for"))
    user.click(window.timeline, at(user, 0.2))
    user.until(window.selection.isHidden)


def test_the_report_shows_the_average_over_the_photo_with_the_names(user, square, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(report, "report_pages", lambda *args: drawn.append(args) or [[]])
    photo = QImage(63, 47, QImage.Format_RGB32)  # whose rows of three bytes a pixel would need padding
    photo.fill(QColor(10, 20, 30))
    photo.save(str(tmp_path / "photo.png"))
    user.open_paused(square)
    user.drop(tmp_path / "photo.png")
    user.press("Ctrl+A")
    user.until(lambda: user.window.session.history.stretch and user.window.session.history.tracks)
    name(user, 1, NAME)
    path = user.will_save_as("report.pdf")
    user.window.saving.cover.author.setText("Zoë")
    QTimer.singleShot(0, user.window.saving.cover.accept)
    user.menu("File", "Save report")
    saved(user, path)
    ((result, origin, look, cover, octaves),) = drawn
    assert cover.author == user.window.preferences.author == "Zoë" and look.side == "exact" and len(octaves) > 2
    assert path.read_bytes().startswith(b"%PDF") and result is user.result and origin.stretch_s == (0, 2)
    assert origin.tracks[result.exact.sources[0]] == (1, NAME)
    assert np.array_equal(look.photo, np.tile([10, 20, 30], (47, 63, 1)))


def test_named_turns_and_talkers_are_saved_under_the_windows_numbers(user, line, tmp_path, monkeypatch):
    user.menu("View", "Timeline")  # hidden, so that the survey waits until it is needed
    user.window.session.playback = user.window.session.playback._replace(start_s=2.5)
    user.open_paused(line, 3)
    user.until(lambda: shown_numbers(user) == {-40: 1})
    name(user, 1, NAME)
    assert user.window.reviewer.overview is None
    path = user.will_save_as("turns.csv")
    user.menu("Sources", "Save turns as CSV")
    saved(user, path)
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert {row["source_id"]: float(row["start_s"]) for row in rows} == pytest.approx({"2": 0, "1": 2}, abs=0.3)
    assert [(NAME in row["name"], row["steady"]) for row in rows] == [(False, "1"), (True, "1")]  # both are noises

    folder = tmp_path / "talkers"
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    user.menu("Sources", "Separate")
    assert f"source-1.wav   {NAME}" in user.error()
    for number, (quiet, loud) in {1: (0.5, 2.5), 2: (2.5, 0.5)}.items():
        sound, rate = soundfile.read(folder / f"source-{number}.wav")
        assert sound[round(loud * rate) :][:rate].std() > 5 * sound[round(quiet * rate) :][:rate].std()


def test_a_cancelled_separation_leaves_nothing(user, line, tmp_path, monkeypatch):
    cancelled, blocks = threading.Event(), Guided.blocks
    monkeypatch.setattr(Guided, "blocks", lambda *args: cancelled.wait(60) and blocks(*args))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "talkers"))
    user.open_paused(line)
    user.menu("Sources", "Separate")
    user.until(lambda: (tmp_path / "talkers").exists() and user.window.findChild(ProgressDialog).isVisible())
    job = user.dialog(ProgressDialog).job
    user.qtbot.keyClick(user.dialog(ProgressDialog), Qt.Key_Escape)
    cancelled.set()
    user.until(job.outcome.cancelled)
    assert not (tmp_path / "talkers").exists()


def test_a_lane_is_listened_to_before_its_track_sounds(user, line):
    user.open_paused(line)
    user.press("Ctrl+M")
    later = surveyed(user)[-40]
    user.click(user.window.timeline, QPoint(10, user.window.timeline.places.lanes[later].center().y()))
    user.until(lambda: user.snapshot.listening.direction == pytest.approx((-40,), abs=2))
    user.window.session.seek(3.5)
    user.until(lambda: user.snapshot.listening.source_id == 1)  # the engine's number for it
    user.until(lambda: user.window.sources.status.text().startswith(f"Muted: source {later} at −"))


def test_every_copy_is_closed_and_one_that_cannot_be_opened_is_explained(user, line, tmp_path, monkeypatch):
    path, closed, close = tmp_path / "moved.wav", [], FileRecording.close
    path.write_bytes(line[0].read_bytes())
    monkeypatch.setattr(FileRecording, "close", lambda self: closed.append(self) or close(self))
    user.open_paused([path, line[1]])
    surveyed(user)
    assert len(closed) == 1 and closed[0] is not user.window.session.recording
    monkeypatch.setattr(FileRecording, "reopen", lambda self: open_recording(tmp_path / "gone.wav"))
    user.pick(user.window.controls.fields["estimator"], "phat")
    user.press("Ctrl+A")
    user.until(lambda: "gone.wav" in user.window.selection.label.text() and user.window.reviewer.survey_fault)
    user.will_save_as("turns.csv")
    user.menu("Sources", "Save turns as CSV")
    assert "gone.wav" in user.error()


def test_an_input_that_is_closed_frees_its_pipelines_at_once(user, line, square):
    user.open_paused(line)
    surveyed(user)
    array = user.snapshot.array
    gc.disable()  # a full collection comes so seldom that dozens of them used to pile up
    try:
        user.drop(*square)
        user.until(
            lambda: (
                not any(
                    type(each) is Pipeline and getattr(each, "plan", None) and each.plan.array is array
                    for each in gc.get_objects()
                )
            )
        )
    finally:
        gc.enable()


def test_an_overview_of_hours_is_small_and_keeps_a_clap():
    samples = np.full((1_000_000, 2), 0.25, np.float32)  # an offset, for nearly three hours
    samples[700_000], samples[5] = 1, np.nan
    overview = Overview(Array([0, 0.1]), 10_000, 100)
    overview.measure(Samples(samples, 100), lambda: None)
    levels_db, by_row_db = (
        overview.fitted(each, 0, 10_000, 1000) for each in (overview.levels_db, overview.spectrogram.levels_db)
    )
    assert overview.sources_db.nbytes + overview.spectrogram.levels_db.nbytes < 12e6
    assert by_row_db[0].argmax() in (699, 700)
    assert levels_db.argmax() == 700 and np.isfinite(levels_db).all() and np.median(levels_db) < -80


def test_a_spectrogram_has_a_tone_at_its_time_frequency_and_level():
    times_s = np.arange(600_000) / 48_000  # more than two blocks
    samples = 0.1 * 2**0.5 * np.sin(2 * np.pi * 3000 * times_s) * (times_s > 10)
    overview, shares = Overview(Array([0, 0.1]), 12.5, 48_000), []
    overview.measure(Samples(np.c_[samples, samples], 48_000), lambda: shares.append(overview.measured_share))
    levels_db = overview.spectrogram.levels_db
    row = levels_db[:, -5].argmax()
    assert overview.spectrogram.frequency_at((row + 0.5) / len(levels_db)) == pytest.approx(3000, rel=0.04)
    assert levels_db[row, -5] == pytest.approx(-20 - 1.76, abs=0.1)  # a Hann window leaves two thirds in one bin
    assert (levels_db[row] > -30).argmax() * overview.column_s == pytest.approx(10, abs=0.05)
    assert shares == pytest.approx([0.44, 0.87, 0.99], abs=0.01)  # which the timeline gives while it draws this


def test_a_box_on_the_spectrogram_chooses_the_stretch_and_the_band(user, line):
    user.open_paused(line)
    numbers, timeline = surveyed(user), user.window.timeline
    picture, lanes = timeline.grab().toImage(), timeline.places.lanes
    colours = [
        picture.pixelColor(at(user, s).x(), lanes[numbers[a]].center().y()).name() for s, a in ((1, 25), (3, -40))
    ]
    assert colours == [track_colour(numbers[25]), track_colour(numbers[-40])] and len(set(colours)) == 2
    user.menu("View", "Spectrogram")
    user.until(lambda: timeline.places.overview.height() > 100)
    places, spectrogram = timeline.places, user.window.reviewer.overview.spectrogram
    user.drag(
        timeline, *(QPoint(places.x(s), places.y(spectrogram.depth_of(hz))) for s, hz in ((2.5, 1000), (3.5, 3000)))
    )
    user.until(lambda: user.window.session.history.stretch and user.result.band_hz[0] > 900)
    assert user.result.band_hz == pytest.approx((1000, 3000), rel=0.06)
    assert user.window.session.history.stretch == pytest.approx((2.5, 3.5), abs=0.02)


def test_a_clip_keeps_its_own_part_of_the_gaps():
    clip = Metadata(gaps=((0, 10), (95, 10), (150, 5), (300, 5)), dropped_frames=30).within(range(100, 200))
    assert (clip.gaps, clip.dropped_frames) == (((0, 5), (50, 5)), 10)
