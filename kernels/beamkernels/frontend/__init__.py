"""Kernels of the front end: the STFT, averaging, and the selection of time-frequency bins."""
