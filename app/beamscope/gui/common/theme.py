"""One calm look. The two sides' colours are from Okabe and Ito's set, which colour-blind users can tell apart."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from PyQt5.QtGui import QColor, QPalette
from PyQt5.QtWidgets import QApplication

APPROX, EXACT = "#E69F00", "#56B4E9"
SIDE_COLOURS = {"approx": APPROX, "exact": EXACT}
SIDE_NAMES = {"approx": "Approximate", "exact": "Exact"}

BACKGROUND = "#14171c"  # behind plots
PANEL = "#1e2229"
CONTROL = "#2b313b"
GRID = "#333a45"
TEXT, MUTED, DISABLED = "#e3e6ea", "#9aa4b2", "#5d6673"
ACCENT = "#3d6f96"
GOOD, WARNING, BAD = "#2fb890", "#f0e442", "#f0705a"
COLOUR_MAP = "viridis"

_STYLE = f"""
QToolTip {{ color: {TEXT}; background: {CONTROL}; border: 1px solid {DISABLED}; padding: 3px; }}
QToolBar {{ border: none; spacing: 3px; padding: 2px 4px; }}
QToolButton:checked, QPushButton:checked {{ background: {ACCENT}; border: 1px solid {ACCENT}; border-radius: 3px; }}
QPushButton:checked:disabled {{ background: {CONTROL}; border-color: {CONTROL}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QCheckBox::indicator:unchecked:enabled {{ background: {BACKGROUND}; border: 1px solid {DISABLED}; }}
QStatusBar::item {{ border: none; }}
QDockWidget::title {{ background: {CONTROL}; padding: 4px 8px; }}
QMainWindow::separator {{ background: {PANEL}; width: 5px; height: 5px; }}
QMainWindow::separator:hover {{ background: {ACCENT}; }}
QMenu {{ background: {CONTROL}; border: 1px solid {DISABLED}; padding: 3px 0; }}
QMenu::item:selected {{ background: {ACCENT}; }}
QMenu::separator {{ background: {DISABLED}; height: 1px; margin: 4px 6px; }}
"""


def apply(app: QApplication) -> None:
    """Style the whole application, plots included."""
    role = QPalette.ColorRole
    palette = QPalette(QColor(CONTROL), QColor(PANEL))
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText, role.ToolTipText), TEXT),
        ((role.Base,), BACKGROUND),
        ((role.AlternateBase,), PANEL),
        ((role.ToolTipBase,), CONTROL),
        ((role.Highlight,), ACCENT),
        ((role.Link,), EXACT),
        ((role.PlaceholderText,), DISABLED),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(DISABLED))
    app.setStyle("Fusion")
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=BACKGROUND, foreground=MUTED, imageAxisOrder="row-major")


@cache
def translucent(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


@cache
def colour_table() -> np.ndarray:
    """Return the perceptual colour map as 256 rows of red, green and blue bytes."""
    return pg.colormap.get(COLOUR_MAP).getLookupTable(nPts=256, alpha=False)
