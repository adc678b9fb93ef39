"""What the window shows, in the terms of a report or a setup."""

import numpy as np
from PyQt5.QtGui import QImage

from beamscope.engine import Snapshot
from beamscope.gui.plots.projected import ProjectedPlot
from beamscope.gui.shell.workspace import Workspace
from beamscope.gui.sources.readouts import rows_of
from beamscope.io.results.listing import Tracks
from beamscope.io.results.look import Look
from beamscope.io.results.origin import Origin
from beamscope.io.results.setups import Setup
from beamscope.pipeline.results import Result


def tracks_of(window: Workspace, result: Result) -> Tracks:
    """Return the number and the name that the list shows beside each source."""
    names = window.session.labels.names
    return {
        source: (row.source_id, names.get(row.source_id, ""))
        for row in rows_of(result, window.session.history.tracks)
        for source in (row.approx, row.exact)
        if source and row.source_id
    }


def origin_of(window: Workspace, snapshot: Snapshot, result: Result) -> Origin:
    return Origin(
        snapshot.name,
        window.session.history.stretch,
        snapshot.simulated,
        calibration="the array file" if snapshot.settings.full_scale_db_spl is None else "the window's setting",
        background="a learnt background" * (snapshot.background == "learnt"),
        settings=snapshot.settings,
        tracks=tracks_of(window, result),
    )


def look_of(window: Workspace) -> Look:
    viewing, choices = window.viewing, window.viewing.choices
    maps = [plot for plot in window.tabs.maps.plots if isinstance(plot, ProjectedPlot) and plot.isVisible()]
    return Look(
        view="" if viewing.view in ("photo", "plane") else viewing.view,
        photo=_pixels(choices.photo) if viewing.view == "photo" and choices.photo is not None else None,
        camera=choices.camera,
        opacity=choices.opacity,
        scale_db=viewing.locked_db,
        bounds=maps[0].in_sight if maps and choices.zoom > 1 else None,
        map=viewing.map,
        side=choices.large_side,
    )


def setup_of(window: Workspace, snapshot: Snapshot) -> Setup:
    viewing = window.viewing
    photo = window.photo.path if viewing.view == "photo" else None
    return Setup(snapshot.array, snapshot.settings, tuple(viewing.regions), photo, viewing.choices.camera)


def _pixels(photo: QImage) -> np.ndarray:
    """Four bytes a pixel leave no padding at the rows' ends."""
    photo = photo.convertToFormat(QImage.Format.Format_RGBX8888)
    data = photo.constBits().asstring(photo.sizeInBytes())  # type: ignore[union-attr]
    return np.frombuffer(data, np.uint8).reshape(photo.height(), photo.width(), 4)[..., :3]
