"""The strips above and below the plots: what is shown, and what is wrong with it."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QToolButton, QWidget

from beamscope.beamforming.results import Reading
from beamscope.gui import theme
from beamscope.gui.widgets import ElidedLabel, PlainLabel, plain_tooltip, show_message

_PATH_TIPS = {
    "fast": "The microphones lie on a lattice, so the approximate side runs the multiplier-free 32-point transform.",
    "rounded": "The microphones fit no lattice over this band, so the approximate side steers with rounded weights. "
    "That has no fast algorithm, and a bias that grows as the array shrinks.",
}


class Banner(QWidget):
    """Names the input, says whether it is simulated or live, and which path the approximate side takes."""

    def __init__(self) -> None:
        super().__init__()
        self.kind, self.path = PlainLabel(), PlainLabel()
        self.name = ElidedLabel()
        self.path.setStyleSheet(f"color: {theme.APPROX}")
        row = QHBoxLayout(self)
        row.setContentsMargins(2, 3, 4, 3)
        row.addWidget(self.kind)
        row.addWidget(self.name, 1)
        row.addWidget(self.path)
        self.kind.hide()

    def show_input(self, description: str, *, simulated: bool, live: bool) -> None:
        kind, colour, tip = (
            ("SIMULATED", theme.WARNING, "Computed sound, not a measurement")
            if simulated
            else ("LIVE", theme.GOOD, "Sound from a device, as it arrives")
            if live
            else ("RECORDING", theme.MUTED, "Sound from a file")
        )
        self.kind.setText(kind)
        self.kind.setToolTip(tip)
        self.kind.setStyleSheet(
            f"QLabel {{ background: {colour}; color: {theme.BACKGROUND}; font-weight: bold; "
            "border-radius: 3px; padding: 1px 5px; }"
        )
        self.kind.show()
        self.name.setText(description)
        self.name.setToolTip(plain_tooltip(description))

    def show_path(self, reading: Reading | None) -> None:
        text = f"{reading.path} path, {'compensated' if reading.compensated else 'raw'}" if reading else ""
        if text != self.path.text():
            self.path.setText(text)
            self.path.setToolTip(plain_tooltip(_PATH_TIPS[reading.path] if reading else ""))


class Notices(QWidget):
    """One line for the most urgent message, with all of them a click away. Its height never changes the plots'."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []
        self.line = ElidedLabel()
        self.more = QToolButton()
        self.more.setAutoRaise(True)
        self.more.setToolTip("Show every warning in full")
        self.more.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.more.clicked.connect(lambda: show_message(self.window(), "\n\n".join(self.messages)))
        self.more.hide()
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 0, 0, 0)
        row.addWidget(self.line, 1)
        row.addWidget(self.more)
        self.setFixedHeight(self.fontMetrics().height() + 10)

    def show_messages(self, faults: list[str], warnings: list[str], hint: str) -> None:
        """Show a fault before a warning, and the hint when all is well."""
        messages = list(dict.fromkeys(faults + warnings))
        self.line.set_colour(theme.BAD if faults else theme.WARNING if warnings else theme.MUTED)
        self.line.setText(f"⚠ {' '.join(messages[0].split())}" if messages else hint)
        if messages != self.messages:
            self.messages = messages
            self.line.setToolTip(plain_tooltip("\n\n".join(messages)))
            self.more.setText(f"{len(messages)} warnings…" if len(messages) > 1 else "Read…")
            self.more.setVisible(bool(messages))
