"""A real-time beamformer for microphone arrays."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from beamscope.api.beamformer import Beamformer, Update
    from beamscope.base.errors import InputError
    from beamscope.geometry.array import Array

__all__ = ["Array", "Beamformer", "InputError", "Update"]
_HOMES = {
    "Array": "geometry.array",
    "Beamformer": "api.beamformer",
    "InputError": "base.errors",
    "Update": "api.beamformer",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that commands which need no kernels start without Numba."""
    if name not in _HOMES:
        raise AttributeError(f"module 'beamscope' has no attribute {name!r}")
    return getattr(importlib.import_module(f"beamscope.{_HOMES[name]}"), name)
