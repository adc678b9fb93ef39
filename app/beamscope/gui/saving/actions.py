"""What the window hands over besides its plots: a report, tables, a clip, the talkers' sound, the array."""

import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject
from PyQt5.QtWidgets import QFileDialog

from beamscope.api.separation import Separation, write_separation
from beamscope.base.errors import InputError
from beamscope.base.outputs import check_output, check_result, replacing
from beamscope.engine import Snapshot
from beamscope.engine.jobs import Job
from beamscope.engine.review import Analysis
from beamscope.frontend.recording import Recording, tuned_to
from beamscope.gui.common.fields import action
from beamscope.gui.common.progress_dialog import ProgressDialog
from beamscope.gui.common.widgets import ask_save_path, errors_shown, is_confirmed, show_message
from beamscope.gui.saving.comparison import ComparisonWindow
from beamscope.gui.saving.cover import CoverQuestion
from beamscope.gui.saving.report import look_of, origin_of, setup_of, tracks_of
from beamscope.gui.shell.workspace import Workspace
from beamscope.io.recordings.files import open_recording, paths_of
from beamscope.io.recordings.metadata import Metadata, read_metadata
from beamscope.io.recordings.saving import save_clip
from beamscope.io.results import comparison_report, report
from beamscope.io.results.comparison import Comparison, comparing
from beamscope.io.results.export import write_comparison_report, write_report
from beamscope.io.results.levels import measuring_side
from beamscope.io.results.octaves import by_octave
from beamscope.io.results.origin import Cover
from beamscope.io.results.regions import with_regions
from beamscope.io.results.separated import check_folder
from beamscope.io.results.setups import write_setup
from beamscope.io.results.tables import comparison_sheets, measurement_sheets, source_rows, write_sheets
from beamscope.io.results.turns import write_turns
from beamscope.pipeline.offline import stretch_of
from beamscope.pipeline.results import Result
from beamscope.plan.settings import Settings

_TABLES = ("sources.csv", "bands.csv", "changes.csv")  # which can be workbooks too
_MOMENT_S = 0.5  # of sound, for a moment's maps by octave


class SaveActions(QObject):
    """Each command takes what it will write before it asks where, since the window runs on behind the question."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window, self._session, self._reviewer = window, window.session, window.reviewer
        self.report = action(self, "Save r&eport as PDF…", keys="Ctrl+P")
        self.sources, self.bands = action(self, "Save so&urces…"), action(self, "Save &third octaves…")
        self.turns_csv, self.turns_rttm = action(self, "Save turns as &CSV…"), action(self, "Save turns as &RTTM…")
        self.separate = action(self, "&Separate into files…")
        self.array = action(self, "&Save as…")
        self.setup, self.compare = action(self, "&Save setup…"), action(self, "&Compare with a later recording…")
        self.cover = CoverQuestion(window, window.preferences.author)
        for command, run in (
            (self.setup, self._save_setup),
            (self.compare, self._compare),
            (window.selection.save_clip, self._save_clip),
            (self.report, self._save_report),
            (self.sources, self._save_sources),
            (self.bands, self._save_bands),
            (self.turns_csv, partial(self._save_turns, ".csv")),
            (self.turns_rttm, partial(self._save_turns, ".rttm")),
            (self.separate, self._separate),
            (self.array, self._save_array),
        ):
            command.triggered.connect(partial(self._attempt, run))
        window.session.engine_changed.connect(self._stop_waiting)
        window.reviewer.wanted = lambda: window.timeline.isVisible() or any(each.is_waiting for each in self._dialogs)

    def close(self) -> None:
        for dialog in self._dialogs:
            dialog.abandon()

    @property
    def _dialogs(self) -> list[ProgressDialog]:
        return self.parent().findChildren(ProgressDialog)  # type: ignore[union-attr]

    @property
    def _inputs(self) -> list[Path]:
        return paths_of(self._session.recording)

    def _attempt(self, run: Callable[[Snapshot], None], _checked: bool) -> None:
        with errors_shown(self._window):
            if any(dialog.is_running for dialog in self._dialogs):  # two might write to one place
                raise InputError("the last thing is still being saved")
            if not self._session.snapshot:
                raise InputError("open a recording, a device or a scene first")
            run(self._session.snapshot)

    def _ask(self, title: str, snapshot: Snapshot, ending: str) -> Path | None:
        """Suggest a name beside the recording."""
        stem = self._inputs[0].with_suffix("") if self._inputs else Path(_file_name(snapshot.name))
        return ask_save_path(
            self._window, title, f"{stem}-{ending}", other_suffixes=(".xlsx",) * ending.endswith(_TABLES)
        )

    def _ask_result(self, title: str, snapshot: Snapshot, ending: str) -> Path | None:
        if path := self._ask(title, snapshot, ending):
            check_result(path, [*self._inputs, self._window.photo.path])
        return path

    def _save_clip(self, snapshot: Snapshot) -> None:
        if not (recording := self._session.recording) or not (stretch := self._reviewer.stretch):
            return
        inputs, samples = self._inputs, stretch_of(recording, stretch[0], stretch[1] - stretch[0])
        stored = (read_metadata(inputs[0]) if inputs else None) or Metadata()
        full_scale_db_spl = snapshot.settings.full_scale_db_spl or snapshot.array.full_scale_db_spl
        array = replace(snapshot.array, full_scale_db_spl=full_scale_db_spl)
        metadata = replace(stored, array=array, simulated=snapshot.simulated)
        if path := self._ask("Save the clip", snapshot, "{:.1f}s-{:.1f}s.wav".format(*stretch)):
            check_output(path, inputs, overwrite=True)
            work = _on_a_copy(recording, lambda copy, job: save_clip(path, copy, samples, metadata, job.step))
            ProgressDialog(self._window, "Saving the clip…", lambda: Job(work))

    def _save_report(self, snapshot: Snapshot) -> None:
        result, recording = self._shown(snapshot), self._session.recording
        origin, look = origin_of(self._window, snapshot, result), look_of(self._window)
        if not (cover := self._ask_cover(report.TITLE)):
            return
        if not (path := self._ask_result("Save the report", snapshot, "report.pdf")):
            return

        def draw(job: Job[None]) -> None:
            def again(settings: Settings) -> Result:
                assert recording is not None
                stretch = origin.stretch_s or (max(result.time_s - _MOMENT_S, 0), result.time_s)
                return replace(Analysis.of(recording, snapshot), settings=settings).average(stretch, job)

            side = measuring_side(result, look.side)[0]
            octaves = by_octave(result, snapshot.settings, side, again) if recording else {}
            _unless_cancelled(path, job, lambda draft: write_report(draft, result, origin, look, cover, octaves))

        ProgressDialog(self._window, "Drawing the report…", lambda: Job(draw))

    def _ask_cover(self, usual_title: str) -> Cover | None:
        if cover := self.cover.ask(usual_title):
            self._window.preferences.author = cover.author
        return cover

    def _save_sources(self, snapshot: Snapshot) -> None:
        result = self._shown(snapshot)
        rows = source_rows(result, tracks_of(self._window, result))
        if path := self._ask_result("Save the sources", snapshot, "sources.csv"):
            write_sheets(path, {"Sources": rows}, ("transform", "source", "level_db"))

    def _save_bands(self, snapshot: Snapshot) -> None:
        result = self._shown(snapshot)
        sheets = measurement_sheets(result, self._window.viewing.choices.large_side, tracks_of(self._window, result))
        if path := self._ask_result("Save the third octaves", snapshot, "bands.csv"):
            write_sheets(path, sheets)

    def _save_setup(self, snapshot: Snapshot) -> None:
        setup = setup_of(self._window, snapshot)
        if path := self._ask("Save the setup", snapshot, "setup.toml"):
            write_setup(path, setup)

    def _compare(self, snapshot: Snapshot) -> None:
        """The selected stretch, or else all of this recording, against all of the other."""
        if not (recording := self._session.recording):
            raise InputError("comparing takes two recordings: record this input first, and open the file")
        window, labels, regions = self._window, self._session.labels, self._window.viewing.regions
        names, _ = QFileDialog.getOpenFileNames(
            window, "Open the recording after the change", window.preferences.folder
        )
        if not names:
            return
        analysis = replace(Analysis.of(recording, snapshot), settings=comparing(snapshot.settings))
        stretch, look = self._reviewer.stretch or (0.0, snapshot.duration_s or 0.0), look_of(window)
        look = replace(
            look, map=window.viewing.choices.map
        )  # spots that shift make a poor difference, unless asked for

        def analyse(job: Job[tuple[Result, Result, str]]) -> tuple[Result, Result, str]:
            with closing(open_recording([Path(name) for name in names])) as later:
                # A recording that stores its full scale may have been made at another gain.
                stored_db = later.array and later.array.full_scale_db_spl
                array = replace(analysis.array, full_scale_db_spl=stored_db or analysis.array.full_scale_db_spl)
                whole = 0.0, later.sample_count / later.sample_rate
                after = replace(analysis, recording=later, array=tuned_to(later, array)).average(whole, job)
            return with_regions(analysis.average(stretch, job), regions), with_regions(after, regions), later.name

        def show(outcome: tuple[Result, Result, str]) -> None:
            before, after, name = outcome
            sources = measuring_side(before)[1].sources
            known = labels.tracks_of(sources, stretch)
            numbers = {each: track.source_id for each in sources for track in known if track.vector is each.vector}
            tracks = {each: (number, labels.names.get(number, "")) for each, number in numbers.items()}
            origin = replace(origin_of(window, snapshot, before), stretch_s=stretch)
            origins = origin, replace(origin, name=name, stretch_s=(0.0, after.time_s))
            shown = ComparisonWindow(window, Comparison(before, after, tracks), origins, look)
            shown.save_report.clicked.connect(partial(self._attempt, partial(self._save_comparison, shown)))
            shown.save_table.clicked.connect(partial(self._attempt, partial(self._save_changes, shown)))
            shown.show()

        ProgressDialog(window, "Comparing…", lambda: Job(analyse), show)

    def _save_comparison(self, shown: ComparisonWindow, snapshot: Snapshot) -> None:
        if not (cover := self._ask_cover(comparison_report.TITLE)):
            return
        if path := self._ask_result("Save the comparison", snapshot, "comparison.pdf"):
            parts = shown.comparison, shown.origins, shown.look, cover

            def draw(job: Job[None]) -> None:
                _unless_cancelled(path, job, lambda draft: write_comparison_report(draft, *parts))

            ProgressDialog(self._window, "Drawing the report…", lambda: Job(draw))

    def _save_changes(self, shown: ComparisonWindow, snapshot: Snapshot) -> None:
        if path := self._ask_result("Save the changes by third octave", snapshot, "changes.csv"):
            write_sheets(path, comparison_sheets(shown.comparison))

    def _shown(self, snapshot: Snapshot) -> Result:
        """A moment is given the input's warnings, which an average has already."""
        history, result = self._session.history, self._window.viewing.measured
        if not result:
            raise InputError("nothing has been analysed yet")
        if self._reviewer.averaging and snapshot.state != "playing":
            raise InputError("the selection is still being averaged; try again once its average shows")
        if self._window.viewing.regions and not measuring_side(result)[1].regions:
            raise InputError("the regions are still being measured; try again once their levels show")
        return result if history.stretch else replace(result, warnings=snapshot.warnings)

    def _save_turns(self, suffix: str, snapshot: Snapshot) -> None:
        labels, take = self._session.labels, paths_of(self._session.recording) or snapshot.name
        if path := self._ask_result("Save the turns", snapshot, f"turns{suffix}"):
            self._after_survey("", lambda: write_turns(path, labels.turns, take, labels.names, labels.steady))

    def _separate(self, snapshot: Snapshot) -> None:
        if not (recording := self._session.recording):
            raise InputError("separating takes a recording: record this input first, and open the file")
        inputs, title = self._inputs, "Choose a folder for the sources' files"
        if not (name := QFileDialog.getExistingDirectory(self._window, title, str(inputs[0].parent if inputs else ""))):
            return
        folder = Path(name)
        replaced = check_folder(folder, inputs, overwrite=True) or list(folder.glob("turns.*"))
        if replaced and not is_confirmed(self._window, title, f"{folder} holds an earlier separation. Replace it?"):
            return

        def start() -> Job[Separation]:
            labels, analysis = self._session.labels, Analysis.of(recording, self._session.snapshot or snapshot)
            if not (labels.trails and self._reviewer.summary):
                raise InputError("no source was found, so there is nothing to separate")
            how = analysis.array, analysis.settings, folder, True, dict(labels.names)
            separate = partial(write_separation, inputs=inputs, followed=(self._reviewer.summary, labels.trails))
            return Job(_on_a_copy(recording, lambda copy, job: separate(copy, *how, on_progress=job.step)))

        self._after_survey("Separating the sources…", start, partial(self._tell_of, folder))

    def _tell_of(self, folder: Path, separation: Separation) -> None:
        names = self._session.labels.names
        files = [f"{path.name}   {names.get(number, '')}".strip() for number, path in separation.files.items()]
        written = "\n".join([f"Written to {folder}:", *files, "turns.csv and turns.rttm"])
        show_message(self._window, "\n\n".join([written, *separation.warnings]))

    def _save_array(self, snapshot: Snapshot) -> None:
        if path := ask_save_path(self._window, "Save the array", f"{_file_name(snapshot.array.name) or 'array'}.toml"):
            check_result(path, self._inputs)
            snapshot.array.save(path)
            self._window.notices.repaired = None

    def _after_survey(
        self, text: str, start: Callable[[], Job[Any] | None], finish: Callable[[Any], None] | None = None
    ) -> None:
        """Part of a recording's turns must not pass for all of them."""
        reviewer = self._reviewer

        def begin() -> Job[Any] | None:
            if reviewer.survey_fault:
                raise InputError(reviewer.survey_fault)
            return start()

        def waiting() -> float | None:
            return (reviewer.survey.share if reviewer.survey else 0) if reviewer.is_surveying else None

        ProgressDialog(self._window, text, begin, finish, waiting)

    def _stop_waiting(self) -> None:
        """The survey that they wait for has gone with its input."""
        for dialog in self._dialogs:
            if dialog.is_waiting:
                dialog.reject()


def _unless_cancelled(path: Path, job: Job[Any], write: Callable[[Path], None]) -> None:
    """Drawing cannot be stopped, but it can be thrown away."""
    with replacing(path) as draft:
        write(draft)
        job.step()


def _on_a_copy(recording: Recording, work: Callable[[Recording, Job[Any]], Any]) -> Callable[[Job[Any]], Any]:
    def run(job: Job[Any]) -> Any:
        with closing(recording.reopen()) as copy:
            return work(copy, job)

    return run


def _file_name(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-").lower()
