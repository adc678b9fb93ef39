"""The list of regions, with their levels. It takes no room while there is none."""

from dataclasses import replace

from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QFrame, QHeaderView, QMenu, QTreeWidget, QTreeWidgetItem

from beamscope.gui.common.fields import quietly
from beamscope.gui.common.widgets import errors_shown, plain_tooltip
from beamscope.gui.plots.viewing import Viewing
from beamscope.io.results.levels import measuring_side
from beamscope.io.results.listing import region_rows
from beamscope.io.results.regions import Region

_MOST_ROWS = 4  # beyond which it scrolls
_TIP = "Click a region to see its spectrum, and double-click to name it. Delete removes it."


class RegionList(QTreeWidget):
    def __init__(self, viewing: Viewing) -> None:
        super().__init__()
        self._viewing = viewing
        self._regions: list[Region] = []
        font = self.font()
        font.setPixelSize(12)
        self.setFont(font)
        self.setColumnCount(3)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("regions")
        self.setToolTip(plain_tooltip(_TIP))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        if header := self.header():
            header.setStretchLastSection(False)
            header.setMinimumSectionSize(0)
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)  # or the levels could be typed over too
        self.itemClicked.connect(lambda item: viewing.choose(selected_region=self._region(item).name))
        self.itemDoubleClicked.connect(lambda item: self.editItem(item, 0))
        self.itemChanged.connect(self._rename)
        self.customContextMenuRequested.connect(self._show_menu)
        self.hide()

    def refresh(self) -> None:
        """Show the levels of the chosen side, or else of the exact one."""
        result, choices = self._viewing.measured, self._viewing.choices
        with quietly(self):
            if self._viewing.regions != self._regions:
                self._list(self._viewing.regions)
            if not choices.selected_region:
                self.clearSelection()
            if not (result and self._regions) or self.state() == self.State.EditingState:
                return
            rows = region_rows(result, measuring_side(result, choices.large_side)[1].regions)[1:]
            for index, row in enumerate(rows or [["", "…"]] * len(self._regions)):
                for column, text in enumerate([*row[1:], ""][:2], 1):
                    self.topLevelItem(index).setText(column, text.replace("-", "−"))  # type: ignore[union-attr]

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and (item := self.currentItem()):
            self._viewing.put_region(self._region(item).name, None)
        else:
            super().keyPressEvent(event)

    def _list(self, regions: list[Region]) -> None:
        self._regions = regions
        self.clear()
        for region in regions:
            item = QTreeWidgetItem(self, [region.name])
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        self.setFixedHeight(self.sizeHintForRow(0) * min(len(regions), _MOST_ROWS) + 4 if regions else 0)
        self.setVisible(bool(regions))

    def _region(self, item: QTreeWidgetItem) -> Region:
        return self._regions[self.indexOfTopLevelItem(item)]

    def _rename(self, item: QTreeWidgetItem) -> None:
        region, typed = self._region(item), " ".join(item.text(0).split())
        with quietly(self):
            item.setText(0, region.name)  # which stands if the new one is refused
        with errors_shown(self.window()):
            self._viewing.put_region(region.name, replace(region, name=typed))
            self._viewing.choose(selected_region=typed)

    def _show_menu(self, at: QPoint) -> None:
        if item := self.itemAt(at):
            menu, name = QMenu(self), self._region(item).name
            menu.addAction("Name", lambda: self.editItem(self.currentItem(), 0))
            menu.addAction("Remove", lambda: self._viewing.put_region(name, None))
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.popup(self.mapToGlobal(at))
