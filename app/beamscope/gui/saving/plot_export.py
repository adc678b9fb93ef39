"""Save any plot as a PNG, and its data as CSV."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PyQt5.QtCore import QBuffer, Qt
from PyQt5.QtGui import QPixmap
from PyQt5.QtWidgets import QAction, QWidget

from beamscope.base.outputs import replacing
from beamscope.base.tables import Table, save_csv
from beamscope.gui.common.widgets import ask_save_path, errors_shown, show_error


def add_export_actions(plot: QWidget, name: str, table: Callable[[], Table]) -> None:
    """Give `plot` a right-click menu that saves its picture or `table()`. `name` is the suggested file name.

    Make a pyqtgraph plot with `enableMenu=False`, or its own menu opens too.
    """
    plot.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
    for kind, text, export in (
        ("png", "Save plot as PNG…", lambda: export_png(plot, name)),
        ("csv", "Save data as CSV…", lambda: export_csv(plot, name, table())),
    ):
        action = QAction(text, plot)
        action.setObjectName(f"export-{kind}")
        action.setData(name)
        action.triggered.connect(export)
        plot.addAction(action)


def exports_in_view(window: QWidget, kind: str) -> dict[str, QAction]:
    """Return the "png" or "csv" action of each visible plot, by the plot's name."""
    actions = window.findChildren(QAction, f"export-{kind}")
    return {action.data(): action for action in actions if all(w.isVisible() for w in action.associatedWidgets())}


def export_png(plot: QWidget, name: str) -> None:
    picture = plot.grab()  # now, since the plot runs on behind the dialog
    _ask_and_save(plot, "Save plot", f"{name}.png", lambda path: save_png(path, picture))


def export_csv(plot: QWidget, name: str, table: Table) -> None:
    columns = {heading: np.array(column) for heading, column in table.items()}  # copied, for the same reason
    if columns:
        _ask_and_save(plot, "Save data", f"{name}.csv", lambda path: save_csv(path, columns))
    else:
        show_error(plot.window(), "This plot has no data yet.")


def save_png(path: str | Path, picture: QPixmap) -> None:
    """Write through Python, whose OSError names the cause where Qt only returns False."""
    buffer = QBuffer()
    picture.save(buffer, "PNG")
    with replacing(Path(path)) as draft:
        draft.write_bytes(buffer.data().data())


def _ask_and_save(plot: QWidget, title: str, suggestion: str, save: Callable[[Path], None]) -> None:
    if path := ask_save_path(plot.window(), title, suggestion):
        with errors_shown(plot.window()):
            save(path)
