"""Each beam's figures."""

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from beamscope.gui.common import theme
from beamscope.gui.common.widgets import plain_tooltip
from beamscope.gui.saving.plot_export import add_export_actions
from beamscope.study.beams import Comparison, format_figure
from beamscope.study.layouts import BEAM_COUNT

_COLUMNS = {  # heading, colour, tooltip
    "looks_deg": ("Looks\n°", theme.TEXT, "Where the beam is meant to look. A dash: past the ends, at this frequency."),
    "approx_side_lobe_db": ("Side\nlobe dB", theme.APPROX, "The approximate beam's highest side lobe, re its peak."),
    "exact_side_lobe_db": ("Exact's\ndB", theme.EXACT, "The exact beam's highest side lobe, re its peak."),
    "pointing_error_deg": ("Pointing\nerror °", theme.APPROX, "The approximate peak's angle less the intended one."),
    "gain_loss_db": ("Gain\nloss dB", theme.APPROX, "Array gain against uncorrelated noise that the rounding loses."),
}


class BeamTable(QTableWidget):
    """A row for each beam, numbered from 0 like the transform's outputs."""

    def __init__(self) -> None:
        super().__init__(BEAM_COUNT, len(_COLUMNS))
        self._figures: dict[str, np.ndarray] = {}
        self.setVerticalHeaderLabels(map(str, range(BEAM_COUNT)))
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        font = self.font()
        font.setPixelSize(11)
        self.setFont(font)
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across and down
        across.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        down.setMinimumSectionSize(18)
        down.setDefaultSectionSize(18)
        for header in (across, down):
            header.setFont(font)
            header.setHighlightSections(False)
        for column, (heading, _, tip) in enumerate(_COLUMNS.values()):
            item = QTableWidgetItem(heading)
            item.setToolTip(plain_tooltip(tip))
            self.setHorizontalHeaderItem(column, item)
        add_export_actions(self, "beam-figures", lambda: self._figures)

    def show_figures(self, comparison: Comparison | None) -> None:
        self._figures = comparison.figures() if comparison else {}
        for column, (key, (_, colour, _)) in enumerate(_COLUMNS.items()):
            for row, value in enumerate(self._figures.get(key, np.full(BEAM_COUNT, np.nan))):
                item = QTableWidgetItem(format_figure(value).replace("-", "−"))
                item.setTextAlignment(int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter))
                item.setForeground(QColor(theme.DISABLED if np.isnan(value) else colour))
                self.setItem(row, column, item)
