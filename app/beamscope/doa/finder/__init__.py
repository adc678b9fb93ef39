"""Finding and counting sources with no options. docs/finding.md explains the method."""

from beamscope.doa.finder.finder import Finder

__all__ = ["Finder"]
