"""The estimators: from statistics to spatial spectra."""
