"""The window that shows two recordings, before and after."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from beamscope.gui.common import theme
from beamscope.gui.common.widgets import ElidedLabel, plain_tooltip
from beamscope.io.results.comparison import Comparison
from beamscope.io.results.comparison_report import draw_comparison
from beamscope.io.results.export import house_style
from beamscope.io.results.look import Look
from beamscope.io.results.origin import Origin

_SHARE_OF_WINDOW = 0.94
_TABLE_PX = 150


class ComparisonWindow(QDialog):
    """It shows the report's own pictures, and does not follow later changes of the settings."""

    def __init__(self, parent: QWidget, comparison: Comparison, origins: tuple[Origin, Origin], look: Look) -> None:
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg  # slow to import
        from matplotlib.figure import Figure

        super().__init__(parent)
        self.comparison, self.origins, self.look = comparison, origins, look
        before, after = origins[0].input_text(comparison.before), origins[1].input_text(comparison.after)
        simulated = any(each.simulated for each in (comparison.before, comparison.after))
        self.setWindowTitle(f"Before: {before}.  After: {after}{' (simulated)' * simulated}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        with house_style():
            draw_comparison(figure := Figure(), comparison, look)
        self.regions = _table(comparison.region_rows())
        self.sources = _table(comparison.source_rows(from_behind=look.is_in_degrees_from_behind(comparison.before)))
        self.save_report, self.save_table = QPushButton("Save report…"), QPushButton("Save table…")
        warnings = ElidedLabel(next((f"⚠ {each}" for each in comparison.warnings), ""), colour=theme.WARNING)
        warnings.setToolTip(plain_tooltip("\n\n".join(comparison.warnings)))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        for button in () if comparison.before.carrier_hz else (self.save_report, self.save_table):  # by third octave
            buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)

        column, tables, foot = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        column.addWidget(FigureCanvasQTAgg(figure), 1)
        for row, parts in ((tables, ((self.regions, 2), (self.sources, 3))), (foot, ((warnings, 1), (buttons, 0)))):
            for part, stretch in parts:
                row.addWidget(part, stretch)
            column.addLayout(row)
        self.regions.setVisible(bool(comparison.regions))
        self.resize(parent.size() * _SHARE_OF_WINDOW)


def _table(rows: list[list[str]]) -> QTreeWidget:
    table = QTreeWidget()
    table.setRootIsDecorated(False)
    table.setFixedHeight(_TABLE_PX)
    table.setHeaderLabels([heading.capitalize() for heading in rows[0]])
    for name, *cells in rows[1:]:
        QTreeWidgetItem(table, [name, *(cell.replace("-", "−") for cell in cells)])
    if header := table.header():
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    return table
