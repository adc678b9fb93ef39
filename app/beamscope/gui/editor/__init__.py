"""The array editor."""

from beamscope.gui.editor.dialog import ArrayEditor

__all__ = ["ArrayEditor"]
