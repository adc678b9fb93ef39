"""The transform bench: is the approximation good enough for this array?"""

from beamscope.gui.bench.bench import TransformBench

__all__ = ["TransformBench"]
