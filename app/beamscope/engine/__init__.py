"""What the window and `live --headless` share: a source played through the analysis, off the caller's thread."""

from beamscope.engine.engine import Engine
from beamscope.engine.snapshot import Snapshot

__all__ = ["Engine", "Snapshot"]
