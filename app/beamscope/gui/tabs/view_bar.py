"""The choices beside the tabs: the maps' view and tools, and which sides are shown."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QWidget

from beamscope.gui.common import theme
from beamscope.gui.common.fields import choice_field, tool_button
from beamscope.gui.plots.viewing import Viewing
from beamscope.io.results.projection import views_of

_VIEWS = {
    "front": "Front view",
    "top": "From above",
    "map": "Azimuth, elevation",
    "plane": "Plane in metres",
    "photo": "Over a photo",
}


class ViewBar(QWidget):
    view_chosen = pyqtSignal(str)

    def __init__(self, viewing: Viewing) -> None:
        super().__init__()
        self._viewing = viewing
        self._shown: object = None
        self.view = choice_field(_VIEWS, "How the maps are drawn")
        self.sides = choice_field({"": "Both sides"} | theme.SIDE_NAMES, "Both sides, or one large")
        self.region = tool_button("Region", "Drag a rectangle on a map to read the level within it", checkable=True)
        tip = "Draw the point sources that explain the map, each at its own level, without the beams' lobes"
        self.deconvolved = tool_button("Deconvolve", tip, checkable=True)
        self.whole = tool_button("Zoom out", "Show the whole map. The wheel zooms, and dragging pans")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 2, 2)
        row.setSpacing(3)
        for widget in (self.whole, self.region, self.deconvolved, self.view, self.sides):
            row.addWidget(widget)
        for choice in (self.view, self.sides):
            choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.view.activated.connect(self._view_activated)
        self.sides.activated.connect(lambda: viewing.choose(large_side=self.sides.currentData()))
        self.region.clicked.connect(lambda on: viewing.choose(tool="region" if on else "", region=None))
        self.deconvolved.clicked.connect(lambda on: viewing.choose(deconvolved=on))
        self.whole.clicked.connect(lambda: viewing.choose(zoom=1.0))

    def refresh(self, *, has_maps: bool, has_sides: bool) -> None:
        """Offer only what applies to the page in view."""
        viewing, array, choices = self._viewing, self._viewing.history.marks.array, self._viewing.choices
        shown = has_maps, has_sides, array, viewing.view, choices
        if shown == self._shown:
            return
        self._shown = shown
        is_flat = array is not None and array.axes.kind == "flat"
        if array is not None and is_flat:
            self.view.clear()
            for view in (*views_of(array.axes), "plane", "photo"):
                self.view.addItem(_VIEWS[view], view)
        self.view.setCurrentIndex(self.view.findData(viewing.view))
        self.view.setVisible(has_maps and is_flat)
        self.sides.setCurrentIndex(max(self.sides.findData(choices.large_side), 0))
        self.sides.setVisible(has_sides)
        self.region.setChecked(choices.tool == "region" or choices.region is not None)
        self.deconvolved.setChecked(choices.deconvolved)
        for button in (self.region, self.deconvolved):
            button.setVisible(has_maps)
        self.whole.setVisible(has_maps and choices.zoom > 1)

    def _view_activated(self) -> None:
        """The list goes on naming the view that is shown, until the chosen one is."""
        chosen = self.view.currentData()
        self.view.setCurrentIndex(self.view.findData(self._viewing.view))
        self.view_chosen.emit(chosen)
