"""The input's name in the tool bar, and the line below the plots: what is shown, and what is wrong with it."""

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QSizePolicy, QToolButton, QWidget

from beamscope.base.units import hertz_text
from beamscope.check.verdict import Verdict
from beamscope.engine import Snapshot
from beamscope.geometry.array import Array
from beamscope.gui.common import theme
from beamscope.gui.common.fields import tool_button
from beamscope.gui.common.widgets import ElidedLabel, PlainLabel, plain_tooltip, show_message
from beamscope.io.results.listing import array_text
from beamscope.pipeline.results import Result

_MANY_LOOPS = 20
_LEAST_PACE = 0.9
_REPAIR_TIP = "Analyse with the array that fits the sound. No file is changed."
_KINDS = {
    "SIMULATED": (theme.WARNING, "Computed, not a measurement"),
    "REPLAY": (theme.MUTED, "From a file"),
    "LIVE": (theme.GOOD, "From a device or a pipe, as it arrives"),
    "PAUSED": (theme.MUTED, "The plots are held. A recording carries on"),
    "NO INPUT": (theme.BAD, "The device delivers nothing. The plots show the last that it did"),
}


class Banner(QWidget):
    """Names the input, and says whether it is simulated or live."""

    def __init__(self, selection: QWidget) -> None:
        super().__init__()
        self.kind, self.name = PlainLabel(), ElidedLabel()
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 3, 0, 3)
        row.addWidget(self.kind)
        row.addWidget(self.name, 2)
        row.addWidget(selection, 3)
        self.kind.hide()

    def show_input(self, snapshot: Snapshot) -> None:
        rate = f"{snapshot.sample_rate / 1000:g} kHz"
        if snapshot.carrier_hz:
            rate = f"{hertz_text(snapshot.sample_rate)} of I/Q around {hertz_text(snapshot.carrier_hz)}"
        description = "  ·  ".join((snapshot.name, array_text(snapshot.array), rate))
        self.name.setText(description)
        self.name.setToolTip(plain_tooltip(description))

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._show_kind(_kind(snapshot))

    def _show_kind(self, kind: str) -> None:
        if kind != self.kind.text():
            colour, tip = _KINDS[kind]
            self.kind.setText(kind)
            self.kind.setToolTip(tip)
            self.kind.setStyleSheet(
                f"QLabel {{ background: {colour}; color: {theme.BACKGROUND}; font-weight: bold; "
                "border-radius: 3px; padding: 1px 5px; }"
            )
            self.kind.show()


class Notices(QWidget):
    """One line for the most urgent message, with all of them a click away. Its height never changes the plots'."""

    repair_asked = pyqtSignal(object)  # with the array that fits the sound

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []
        self.gives_hints = True
        self.tool_hint = ""  # what the mouse does now, in place of the usual hint
        self.repaired: Array | None = None  # by the button, and not yet saved
        self._warnings: list[str] = []
        self._verdict = Verdict()
        self.line = ElidedLabel("Open a device, a recording or a simulated scene from the File menu.")
        self.more = QToolButton()
        self.more.setAutoRaise(True)
        self.more.setToolTip("Show every warning in full")
        self.more.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.more.clicked.connect(lambda: show_message(self.window(), "\n\n".join(self.messages)))
        self.repair = tool_button("Repair array", "")
        self.repair.clicked.connect(self._repair)
        self.save = tool_button("Save array…", "Write the repaired array to a file, for --array and for later")
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 0, 0, 0)
        row.addWidget(self.line, 1)
        for button in (self.repair, self.save, self.more):
            button.hide()
            row.addWidget(button)
        self.setFixedHeight(self.fontMetrics().height() + 10)

    def show_snapshot(self, snapshot: Snapshot, average: Result | None) -> None:
        """Show a fault before a warning, and a hint when all is well. An average has heard more than the moment."""
        faults = _faults(snapshot)
        if snapshot.result or not snapshot.reading_count:  # or else a reading's warnings would blink at every seek
            self._warnings = list(snapshot.warnings)
            self._verdict = (snapshot.result and snapshot.result.check) or Verdict()
        if average and average.check.repaired:
            self._verdict = average.check
        self._offer_repair(snapshot)
        warnings = [*_slowness(snapshot), *(average.warnings if average else ()), *self._warnings]
        hint = _progress(snapshot) or self.tool_hint or _hint(snapshot) * self.gives_hints
        hint = hint if self.save.isHidden() else "The repaired array is in use. Save it to keep it."
        messages = list(dict.fromkeys(faults + warnings))
        self.line.set_colour(
            theme.BAD if faults else theme.WARNING if warnings or snapshot.state == "starting" else theme.MUTED
        )
        self.line.setText(f"⚠ {' '.join(messages[0].split())}" if messages else hint)
        if messages != self.messages:
            self.messages = messages
            self.line.setToolTip(plain_tooltip("\n\n".join(messages)))
            self.more.setText(f"{len(messages)} warnings…" if len(messages) > 1 else "Read…")
            self.more.setVisible(bool(messages))

    def _offer_repair(self, snapshot: Snapshot) -> None:
        """A verdict that is still on show may be about the array before."""
        result = snapshot.result
        if result and not snapshot.busy:
            self.repair.setVisible(self._verdict.repaired is not None)
            self.repair.setToolTip(plain_tooltip("\n\n".join([_REPAIR_TIP, *self._verdict.notes])))
        elif snapshot.busy or not snapshot.reading_count:
            self.repair.hide()
        self.save.setVisible(snapshot.array is self.repaired)

    def _repair(self) -> None:
        if repaired := self._verdict.repaired:
            self.repaired = repaired
            self.repair_asked.emit(repaired)


def _kind(snapshot: Snapshot) -> str:
    if snapshot.live and _faults(snapshot):
        return "NO INPUT"
    if snapshot.simulated or not snapshot.live:  # a pipe may carry simulated sound too
        return "SIMULATED" if snapshot.simulated else "REPLAY"
    return "PAUSED" if snapshot.state == "paused" else "LIVE"


def _faults(snapshot: Snapshot) -> list[str]:
    if snapshot.capture and snapshot.capture.fault:
        return [snapshot.capture.fault]
    if snapshot.state == "failed":
        return list(snapshot.errors[-1:])
    if not snapshot.live and not snapshot.reading_count and (snapshot.state == "ended" or snapshot.epoch > _MANY_LOOPS):
        return ["the recording is too short to show"]
    return []


def _slowness(snapshot: Snapshot) -> list[str]:
    if snapshot.pace >= _LEAST_PACE:
        return []
    outcome = (
        f"skips {1 - snapshot.pace:.0%} of the input; a recording loses nothing"
        if snapshot.live
        else f"plays at {snapshot.pace * snapshot.speed:.2g}×"
    )
    remedy = "A lower sample rate takes" if snapshot.carrier_hz else "A narrower band or fewer microphones take"
    return [f"the analysis cannot keep up, and {outcome}. {remedy} less time"]


def _progress(snapshot: Snapshot) -> str:
    if snapshot.state == "starting":
        return "Starting… The very first start compiles the kernels, which takes up to 20 s."
    if snapshot.busy:
        return "Applying the change…"
    if snapshot.background == "learning":
        return "Learning the background: " + ("keep all else quiet." if snapshot.state == "playing" else "press Play.")
    return ""


def _hint(snapshot: Snapshot) -> str:
    if snapshot.background == "learnt":
        return "The learnt background is subtracted: whatever was there then is not reported."
    if snapshot.carrier_hz:
        return "Drag the band on the spectrum to pick out one emitter. Shift-drag on a plot to ignore a sector."
    if snapshot.source_directions:
        return "Drag a white diamond to move a source. Click to listen. Shift-drag to ignore a sector."
    if snapshot.live:
        return "Click a plot to listen. Shift-drag to ignore a sector. Right-click to save it."
    return "Click a plot to listen, or right-click to save it. Drag on the timeline to average a stretch."
