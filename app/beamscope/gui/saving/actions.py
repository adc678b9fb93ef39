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
from beamscope.frontend.recording import Recording
from beamscope.gui.common.fields import action
from beamscope.gui.common.progress_dialog import ProgressDialog
from beamscope.gui.common.widgets import ask_save_path, errors_shown, is_confirmed, show_message
from beamscope.gui.saving.report import look_of, origin_of, tracks_of
from beamscope.gui.shell.workspace import Workspace
from beamscope.io.recordings.files import paths_of
from beamscope.io.recordings.metadata import Metadata, read_metadata
from beamscope.io.recordings.saving import save_clip
from beamscope.io.results.export import write_bands, write_report, write_sources
from beamscope.io.results.separated import check_folder
from beamscope.io.results.turns import write_turns
from beamscope.pipeline.offline import stretch_of
from beamscope.pipeline.results import Result


class SaveActions(QObject):
    """Each command takes what it will write before it asks where, since the window runs on behind the question."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window, self._session, self._reviewer = window, window.session, window.reviewer
        self.report = action(self, "Save r&eport as PDF…", keys="Ctrl+P")
        self.sources, self.bands = action(self, "Save so&urces as CSV…"), action(self, "Save &third octaves as CSV…")
        self.turns_csv, self.turns_rttm = action(self, "Save turns as &CSV…"), action(self, "Save turns as &RTTM…")
        self.separate = action(self, "&Separate talkers…")
        self.array = action(self, "&Save as…")
        for command, run in (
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
        return ask_save_path(self._window, title, f"{stem}-{ending}")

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
        result = self._shown(snapshot)
        origin, look = origin_of(self._window, snapshot, result), look_of(self._window)
        if not (path := self._ask_result("Save the report", snapshot, "report.pdf")):
            return

        def draw(job: Job[None]) -> None:
            with replacing(path) as draft:  # drawing cannot be stopped, but it can be thrown away
                write_report(draft, result, origin, look)
                job.step()

        ProgressDialog(self._window, "Drawing the report…", lambda: Job(draw))

    def _save_sources(self, snapshot: Snapshot) -> None:
        result = self._shown(snapshot)
        tracks = tracks_of(self._window, result)
        if path := self._ask_result("Save the sources", snapshot, "sources.csv"):
            write_sources(path, result, tracks)

    def _save_bands(self, snapshot: Snapshot) -> None:
        result = self._shown(snapshot)
        if path := self._ask_result("Save the sources' third octaves", snapshot, "bands.csv"):
            write_bands(path, result)

    def _shown(self, snapshot: Snapshot) -> Result:
        """A moment is given the input's warnings, which an average has already."""
        history = self._session.history
        if not history.result:
            raise InputError("nothing has been analysed yet")
        if self._reviewer.averaging and snapshot.state != "playing":
            raise InputError("the selection is still being averaged; try again once its average shows")
        return history.result if history.stretch else replace(history.result, warnings=snapshot.warnings)

    def _save_turns(self, suffix: str, snapshot: Snapshot) -> None:
        labels = self._session.labels
        if path := self._ask_result("Save the turns", snapshot, f"turns{suffix}"):
            self._after_survey("", lambda: write_turns(path, labels.turns, snapshot.name, labels.names))

    def _separate(self, snapshot: Snapshot) -> None:
        if not (recording := self._session.recording):
            raise InputError("separating takes a recording: record this input first, and open the file")
        inputs, title = self._inputs, "Choose a folder for the talkers' files"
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

        self._after_survey("Separating the talkers…", start, partial(self._tell_of, folder))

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


def _on_a_copy(recording: Recording, work: Callable[[Recording, Job[Any]], Any]) -> Callable[[Job[Any]], Any]:
    def run(job: Job[Any]) -> Any:
        with closing(recording.reopen()) as copy:
            return work(copy, job)

    return run


def _file_name(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-").lower()
