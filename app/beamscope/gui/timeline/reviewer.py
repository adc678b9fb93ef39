"""Keeps the survey of the whole recording, and the selected stretch's average, in step with what is played."""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PyQt5.QtCore import QObject

from beamscope.base.errors import InputError
from beamscope.engine import Snapshot
from beamscope.engine.jobs import Job
from beamscope.engine.overview import Overview
from beamscope.engine.review import Analysis, Stretch, essential
from beamscope.gui.state.session import Session
from beamscope.pipeline.offline import Followed
from beamscope.pipeline.results import Result

_SETTLING_S = 0.3  # a dragged control must not start a survey at each step
_DUTY_WHILE_PLAYING = 0.5  # the threads share one interpreter, so even an idle core is not free
_DUTY_WHILE_LAGGING = 0.1  # not none: a replay that never keeps up must still get its overview
_MOST_LAG_S = 0.04  # of a replay that keeps up: with more, the loudspeaker would soon run dry
_CLOSING_S = 2.0

_Outcome = TypeVar("_Outcome")


class Reviewer(QObject):
    """It looks at its jobs with each of the session's ticks. A live input has neither."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.wanted: Callable[[], bool] = lambda: True  # or else the survey waits
        self.survey: Job[Followed] | None = None  # while it runs
        self.averaging: Job[Result] | None = None  # likewise
        self.stretch: Stretch | None = None  # that is selected
        self._start_again()
        session.engine_changed.connect(self._start_again)
        session.sought.connect(self.deselect)
        session.ticked.connect(self._follow)

    @property
    def is_surveying(self) -> bool:
        return self._session.recording is not None and self._session.labels.trails is None and not self.survey_fault

    @property
    def progress_text(self) -> str:
        """Name the pass that is being drawn: first the level and the spectrogram, and then the directions."""
        if not (self.survey and self.overview):
            return "Reading…"
        if self.overview.measured:
            return f"Locating… {self.survey.share:.0%}"
        return f"Reading… {self.overview.measured_share:.0%}"

    def select(self, start_s: float, end_s: float) -> None:
        """Pause at the start of a stretch, and show its average whenever the replay is paused."""
        self._session.command("pause")
        self._session.seek(start_s)
        self.stretch = start_s, end_s
        self._session.poll(at_once=True)

    def deselect(self) -> None:
        self.stretch = None

    def close(self) -> None:
        for job in (self.survey, self.averaging):
            if job:
                job.cancel(_CLOSING_S)

    def _start_again(self) -> None:
        self._drop_survey(None)
        self._drop_average(None)
        self.overview: Overview | None = None
        self.stretch = None

    def _follow(self, snapshot: Snapshot) -> None:
        if not (recording := self._session.recording) or snapshot.state == "starting":
            return
        analysis, heard = Analysis.of(recording, snapshot), (snapshot.background == "learnt", self._session.move_count)
        if (key := (snapshot.array, essential(snapshot.settings), heard)) != self._survey_key:
            self._drop_survey(key)
        if (stretch_key := (snapshot.array, snapshot.settings, heard, self.stretch)) != self._average_key:
            self._drop_average(stretch_key)
        if not snapshot.busy:
            self._keep_surveying(analysis, snapshot)
            self._keep_averaging(analysis, snapshot)
        self._show_average(snapshot.state != "playing")

    def _drop_survey(self, key: object) -> None:
        if self.survey:
            self.survey.cancel()
        if key:
            self._session.labels.forget_survey()
        self.summary: Result | None = None  # of the whole recording, once it is surveyed
        self.survey, self.survey_fault = None, ""
        self._survey_key, self._survey_due_s = key, time.monotonic() + _SETTLING_S

    def _drop_average(self, key: object) -> None:
        if self.averaging:
            self.averaging.cancel()
        self._average: Result | None = None
        self.averaging, self.average_fault, self._average_key = None, "", key

    def _keep_surveying(self, analysis: Analysis, snapshot: Snapshot) -> None:
        if job := self.survey:
            job.duty = _duty(snapshot) if self.wanted() and not self.averaging else 0
            if job.outcome.done():
                self.survey, self.survey_fault = None, "it failed"  # which stands if the fault is one of ours
                followed, self.survey_fault = _outcome(job)
                if followed:
                    self.summary, trails = followed
                    self._session.labels.enrol(trails)
        elif self.is_surveying and self.wanted() and time.monotonic() >= self._survey_due_s:
            earlier, self.overview = (
                self.overview,
                Overview(analysis.array, snapshot.duration_s or 0, snapshot.sample_rate, snapshot.carrier_hz),
            )
            if earlier:
                self.overview.adopt(earlier)
            self.survey = Job(partial(analysis.survey, self.overview), _duty(snapshot))

    def _keep_averaging(self, analysis: Analysis, snapshot: Snapshot) -> None:
        if job := self.averaging:
            job.duty = _duty(snapshot)
            if job.outcome.done():
                self.averaging, self.average_fault = None, "it failed"
                self._average, self.average_fault = _outcome(job)
        elif self.stretch and not (self._average or self.average_fault):
            self.averaging = Job(partial(analysis.average, self.stretch))

    def _show_average(self, paused: bool) -> None:
        session, history, average = self._session, self._session.history, self._average
        if average and self.stretch and paused:
            tracks = session.labels.tracks_of(next(iter(average.sides.values())).sources, self.stretch)
            if history.result is not average or tracks != history.tracks:
                history.show_average(average, tracks, self.stretch)
                session.request_redraw()
        elif history.stretch:
            history.show_moment()
            session.request_redraw()


def _duty(snapshot: Snapshot) -> float:
    if snapshot.state != "playing":
        return 1
    return _DUTY_WHILE_PLAYING if snapshot.lag_s <= _MOST_LAG_S else _DUTY_WHILE_LAGGING


def _outcome(job: Job[_Outcome]) -> tuple[_Outcome | None, str]:
    """Return what a job made, or why it could not."""
    try:
        return job.outcome.result(), ""
    except InputError as error:
        return None, str(error)
