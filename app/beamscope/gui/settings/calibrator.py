"""Asking for a calibrator's recording."""

from contextlib import closing
from pathlib import Path

from PyQt5.QtWidgets import QFileDialog, QInputDialog, QWidget

from beamscope.frontend.calibrator import CALIBRATOR_DB_SPL, Calibration, calibrate
from beamscope.geometry.array import Array
from beamscope.io.recordings.files import open_recording

_LEVELS_DB_SPL = (40, 180)


def ask_calibration(parent: QWidget | None, array: Array | None) -> Calibration | None:
    """Return None if the user gives up."""
    names, _ = QFileDialog.getOpenFileNames(parent, "Open a recording of a calibrator, made at the same gain")
    if not names:
        return None
    with closing(open_recording([Path(name) for name in names])) as recording:
        question = "The calibrator's level, in dB SPL:"
        level_db_spl, given = QInputDialog.getDouble(
            parent, "Calibrate", question, CALIBRATOR_DB_SPL, *_LEVELS_DB_SPL, 1
        )
        return calibrate(recording, array, level_db_spl) if given else None
