"""What the window and `live --headless` share: an input played through the analysis, off the caller's thread."""

from beamscope.engine.engine import Engine, Playback
from beamscope.engine.feeds import Input
from beamscope.engine.snapshot import Snapshot

__all__ = ["Engine", "Input", "Playback", "Snapshot"]
