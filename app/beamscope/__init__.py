"""A real-time beamformer for microphone arrays."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from beamscope.api.analysis import Analyzer, Result, analyze
    from beamscope.api.beamformer import Beamformer, Update
    from beamscope.api.separation import Separation, separate
    from beamscope.api.separator import Separator
    from beamscope.base.errors import InputError
    from beamscope.doa.source import Source
    from beamscope.geometry.array import Array
    from beamscope.pipeline.results import Side
    from beamscope.pipeline.voices import Piece
    from beamscope.track.tracking import Track

__all__ = [
    "Analyzer",
    "Array",
    "Beamformer",
    "InputError",
    "Piece",
    "Result",
    "Separation",
    "Separator",
    "Side",
    "Source",
    "Track",
    "Update",
    "analyze",
    "separate",
]
_HOMES = {
    "Analyzer": "api.analysis",
    "Array": "geometry.array",
    "Beamformer": "api.beamformer",
    "InputError": "base.errors",
    "Piece": "pipeline.voices",
    "Result": "api.analysis",
    "Separation": "api.separation",
    "Separator": "api.separator",
    "Side": "pipeline.results",
    "Source": "doa.source",
    "Track": "track.tracking",
    "Update": "api.beamformer",
    "analyze": "api.analysis",
    "separate": "api.separation",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that commands which need no kernels start without Numba."""
    if name not in _HOMES:
        raise AttributeError(f"module 'beamscope' has no attribute {name!r}")
    return getattr(importlib.import_module(f"beamscope.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__])
