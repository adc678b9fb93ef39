"""Fitting the detector to simulated scenes: `python -m benchmarks.fitting FOLDER_OF_SPEECH`."""
