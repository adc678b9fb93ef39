"""Cintra's multiplier-free 32-point approximate DFT, and the other Numba kernels of Beamscope."""

import importlib
from typing import TYPE_CHECKING, Any

from beamkernels.factorisation import factors, matrix

if TYPE_CHECKING:
    from beamkernels.transform import adft32, adft32_int16, dft32

__all__ = ["adft32", "adft32_int16", "dft32", "factors", "matrix"]


def __getattr__(name: str) -> Any:
    """Import Numba only when a kernel is wanted."""
    if name not in __all__:
        raise AttributeError(f"module 'beamkernels' has no attribute {name!r}")
    return getattr(importlib.import_module("beamkernels.transform"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
