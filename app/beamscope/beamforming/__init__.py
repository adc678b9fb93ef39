"""From blocks of samples to spatial spectra and sources."""
