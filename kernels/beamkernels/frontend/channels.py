"""Quick looks at the channels of contiguous float32 samples, shaped (samples, channels)."""

import numpy as np

from beamkernels.vector.jit import kernel

GAINS, SHARES, LOWEST, USUAL = range(4)  # the rows of `levels`
_LARGEST_POWER = 1e24  # beyond it, a sample was damaged


@kernel
def probe(samples: np.ndarray, channels: np.ndarray, energies: np.ndarray, levels: np.ndarray) -> tuple[float, float]:
    """Add the energy of each channel's slope, which has no offset or rumble, to `energies`.

    `levels` has a column for each of `channels`: the gain of its power, its share of the median's power, the lowest
    share so far, and its usual one. Return the largest energy, and the largest share over the usual one.
    """
    powers, loudest, rise = np.zeros(samples.shape[1], np.float32), 0.0, 0.0
    for row in range(1, len(samples)):
        for channel in range(len(powers)):
            slope = samples[row, channel] - samples[row - 1, channel]
            powers[channel] += slope * slope
    for channel in range(len(powers)):
        if not powers[channel] < _LARGEST_POWER:
            powers[channel] = 0
        energies[channel] += powers[channel]
        loudest = max(loudest, powers[channel])
    count, shares, median = len(channels), levels[SHARES], 0.0
    for index in range(count):
        shares[index] = powers[channels[index]] * levels[GAINS, index] + 1e-30
    for index in range(count):  # by rank, as a sort takes seconds to compile; of a pair, the fainter
        fainter = 0
        for other in range(count):
            fainter += shares[other] < shares[index]
        if fainter <= (count // 2 if count > 2 else 0):
            median = max(median, shares[index])
    for index in range(count):
        shares[index] /= median
        levels[LOWEST, index] = min(levels[LOWEST, index], shares[index])
        rise = max(rise, shares[index] / levels[USUAL, index])
    return loudest, rise


@kernel
def are_plain(samples: np.ndarray, channels: np.ndarray, full_scale: float, least_share: float) -> bool:
    """Whether `channels` stay below `full_scale`, and their variances differ, but by no more than `least_share`."""
    count, width = samples.shape
    sums, squares, peaks = np.zeros(width, np.float32), np.zeros(width, np.float32), np.zeros(width, np.float32)
    for row in range(count):
        for channel in range(width):
            centred = samples[row, channel] - samples[0, channel]
            sums[channel] += centred
            squares[channel] += centred * centred
            peaks[channel] = max(peaks[channel], abs(samples[row, channel]))
    for channel in channels:
        squares[channel] -= sums[channel] ** 2 / count
    for channel in channels:
        for other in channels:
            is_twin = other != channel and squares[other] == squares[channel]
            if is_twin or not (peaks[channel] < full_scale and squares[channel] > least_share * squares[other]):
                return False
    return True
