"""From samples to calibrated spectra and their statistics."""
