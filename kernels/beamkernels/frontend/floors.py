"""Below these, a bin holds no sound of its own."""

SILENCE = 1e-18  # a mean square below the last bit of 24: the pauses of a noise-free signal hold only rounding errors
BAND_SILENCE = 1000 * SILENCE  # the same for all of a frame's bins
# The shares of a bin's power that a Hann window leaks to 1, 2, … bins away, and to any. A fainter bin may hold only
# another frequency's phases.
LEAKAGE = [1 / 8, *(0.1 / bins**5 for bins in range(2, 9))]
FAR_LEAKAGE = 1e-6
