"""Finding and counting sources with no options. docs/finding.md explains the method."""

from beamscope.locate.finder.finder import Finder

__all__ = ["Finder"]
