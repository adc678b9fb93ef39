"""Cintra's multiplier-free 32-point approximate DFT, and the other Numba kernels of Beamscope."""

from beamkernels.factorisation import factors, matrix
from beamkernels.transform import adft32, adft32_int16, dft32

__all__ = ["adft32", "adft32_int16", "dft32", "factors", "matrix"]
