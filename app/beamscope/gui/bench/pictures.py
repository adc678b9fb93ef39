"""Matrices as pictures."""

import numpy as np
from PyQt5.QtCore import QEvent, QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

import beamkernels
from beamkernels import counts
from beamscope.base.tables import Table
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import PlainLabel
from beamscope.gui.saving.plot_export import add_export_actions
from beamscope.study.matrices import ENTRY_COLOURS, entry_text, picture

_HEADER_PX, _MARGIN_PX = 24, 2


class MatrixPicture(QWidget):
    """A square matrix of Gaussian integers, row 0 on top."""

    hovered = pyqtSignal(str)

    def __init__(self, name: str, heading: str, matrix: np.ndarray) -> None:
        super().__init__()
        self.heading, self.matrix = heading, matrix
        self.setObjectName(name)
        self.setAccessibleName(heading)
        self.setMinimumSize(110, 126)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMouseTracking(True)
        add_export_actions(self, name, self.table)

    def set_matrix(self, heading: str, matrix: np.ndarray) -> None:
        self.heading, self.matrix = heading, matrix
        self.update()

    def table(self) -> Table:
        rows, columns = np.indices(self.matrix.shape)
        real, imaginary = self.matrix.real.astype(int), self.matrix.imag.astype(int)
        return {"row": rows, "column": columns, "real": real, "imaginary": imaginary}

    def area(self) -> QRect:
        """Return where the entries are drawn, each as the same whole number of pixels."""
        size, height = len(self.matrix), self.height() - _HEADER_PX - _MARGIN_PX
        side = min(self.width() - 2 * _MARGIN_PX, height) // size * size
        return QRect((self.width() - side) // 2, _HEADER_PX + (height - side) // 2, side, side)

    def readout(self, pixel: QPoint) -> str:
        area = self.area()
        if not area.contains(pixel):
            return ""
        within = pixel - area.topLeft()
        row, column = (part * len(self.matrix) // area.width() for part in (within.y(), within.x()))
        return f"row {row}, column {column}:  {entry_text(self.matrix[row, column])}"

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, area = QPainter(self), self.area()
        painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
        font = painter.font()
        font.setPixelSize(12)
        painter.setFont(font)
        painter.setPen(QColor(theme.MUTED))
        header = QRect(0, area.top() - _HEADER_PX, self.width(), _HEADER_PX)
        painter.drawText(header, Qt.AlignmentFlag.AlignCenter, self.heading)
        size, colours = len(self.matrix), picture(self.matrix).tobytes()
        painter.drawImage(area, QImage(colours, size, size, 3 * size, QImage.Format.Format_RGB888))

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event:
            self.hovered.emit(self.readout(event.pos()))

    def leaveEvent(self, event: QEvent | None) -> None:
        self.hovered.emit("")


class Factorisation(QWidget):
    """The paper's matrix and its eight factors, with a key to the colours."""

    def __init__(self) -> None:
        super().__init__()
        self.pictures = [MatrixPicture("matrix", "F̂ = W8 ⋯ W1", beamkernels.matrix())]
        for number, (factor, count) in enumerate(zip(beamkernels.factors(), counts.by_stage(), strict=True), 1):
            self.pictures.append(MatrixPicture(f"factor-{number}", f"W{number}: {count.additions} additions", factor))

        grid = QGridLayout(self)
        grid.setContentsMargins(0, 4, 0, 0)
        grid.setSpacing(4)
        for index, each in enumerate(self.pictures):
            grid.addWidget(each, *divmod(index, 5))
            grid.setColumnStretch(index % 5, 1)
        entries = {**ENTRY_COLOURS, "0": theme.CONTROL}.items()
        key = QLabel("<br>".join(f"<span style='color: {colour}'>■</span> {entry}" for entry, colour in entries))
        grid.addWidget(key, 1, 4, Qt.AlignmentFlag.AlignCenter)
        note = (
            f"For real input, the factors take {counts.fast(complex_input=False).additions} additions in all, against "
            f"{counts.direct().additions} for F̂ by its definition, and no multiplication. "
            "From R. J. Cintra, “An Approximation for the 32-point Discrete Fourier Transform”."
        )
        grid.addWidget(PlainLabel(note, colour=theme.MUTED, wrap=True), 2, 0, 1, 5)
