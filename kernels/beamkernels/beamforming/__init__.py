"""Kernels that form beams, and spatial spectra from them."""
