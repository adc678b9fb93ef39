import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
for library in ("OPENBLAS", "MKL", "OMP"):  # as in the command: on a busy machine, threads wait for each other
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    """Other people's recordings and files, which may not be committed here."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the third-party data in ../shared")
    return folder


@pytest.fixture
def qtbot(qtbot):
    """Keep widgets alive until they are closed. pytest-qt holds them weakly, and one collected as it paints crashes."""
    held, add_weakly = [], qtbot.addWidget

    def add_widget(widget):
        held.append(widget)
        add_weakly(widget)

    qtbot.addWidget = add_widget
    yield qtbot
