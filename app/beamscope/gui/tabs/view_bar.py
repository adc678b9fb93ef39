"""The choices beside the tabs: the maps' view and tools, and which sides are shown."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QWidget

from beamscope.gui.common import theme
from beamscope.gui.common.fields import choice_field, tool_button
from beamscope.gui.plots.viewing import Viewing
from beamscope.io.results.maps import MAPS
from beamscope.io.results.projection import views_of

_VIEWS = {
    "front": "Front view",
    "top": "From above",
    "map": "Azimuth, elevation",
    "plane": "Plane in metres",
    "photo": "Over a photo",
}
_MAP_TIP = """Source map: the sharp map in which the sources are found. Its colours are no levels.
Level map: the level of a beam in each direction. On a small array, all sources share one broad lobe.
Deconvolved: the point sources that explain the level map, each at its own level."""


class ViewBar(QWidget):
    view_chosen = pyqtSignal(str)
    map_chosen = pyqtSignal(str)
    region_asked = pyqtSignal()

    def __init__(self, viewing: Viewing) -> None:
        super().__init__()
        self._viewing = viewing
        self._shown: object = None
        self.view = choice_field(_VIEWS, "How the maps are drawn")
        self.sides = choice_field({"": "Both sides"} | theme.SIDE_NAMES, "Both sides, or one large")
        self.region = tool_button(
            "Add region", "Drag a rectangle on a map, to read the level within it", checkable=True
        )
        self.map = choice_field(MAPS, _MAP_TIP)
        self.whole = tool_button("Zoom out", "Show the whole map. The wheel zooms, and dragging pans")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 2, 2)
        row.setSpacing(3)
        for widget in (self.whole, self.region, self.map, self.view, self.sides):
            row.addWidget(widget)
        for choice in (self.map, self.view, self.sides):
            choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.view.activated.connect(self._view_activated)
        self.sides.activated.connect(lambda: viewing.choose(large_side=self.sides.currentData()))
        self.region.clicked.connect(lambda on: self.region_asked.emit() if on else viewing.choose(tool=""))
        self.map.activated.connect(lambda: self.map_chosen.emit(self.map.currentData()))
        self.whole.clicked.connect(lambda: viewing.choose(zoom=1.0))

    def refresh(self, *, has_maps: bool, has_patterns: bool) -> None:
        """Offer only what applies to the page in view."""
        viewing, array, choices = self._viewing, self._viewing.history.marks.array, self._viewing.choices
        result = viewing.history.result
        has_source_map = bool(result and result.estimator == "auto")
        shown = has_maps, has_patterns, has_source_map, array, viewing.view, viewing.map, viewing.wanted_map, choices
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
        self.map.clear()
        for kind, is_offered in zip(MAPS, (has_source_map, True, has_maps), strict=True):
            if is_offered:
                self.map.addItem(MAPS[kind], kind)
        deconvolves = has_maps and viewing.wanted_map == "deconvolved"
        self.map.setCurrentIndex(self.map.findData("deconvolved" if deconvolves else viewing.history.map))
        self.map.setVisible(has_patterns and self.map.count() > 1)
        self.region.setChecked(choices.tool == "region")
        self.region.setVisible(has_maps)
        self.whole.setVisible(has_maps and choices.zoom > 1)

    def _view_activated(self) -> None:
        """The list goes on naming the view that is shown, until the chosen one is."""
        chosen = self.view.currentData()
        self.view.setCurrentIndex(self.view.findData(self._viewing.view))
        self.view_chosen.emit(chosen)
