"""Drawing a few time-frequency bins by weight.

A bin is drawn if its priority, weight / u, passes a threshold, and then stands for max(weight, threshold): Duffield,
Lund and Thorup, "Priority sampling for estimation of arbitrary subset sums", J. ACM 54 (2007). u lies between 0 and 1
and depends only on the bin's frame and frequency, so a rounding error in one weight changes no other bin's lot.
"""

import math

import numpy as np

from beamkernels.frontend import weighing
from beamkernels.frontend.weighing import MARGIN
from beamkernels.vector.jit import kernel

# Columns of a drawn bin's `labels`. NOVELTY is its power over the background's, and HIDDEN is 1 for a component.
# FRAME_POWER is that of the whole band in its frame.
WAVES_PER_M, FRAME, FRAME_POWER, POWER, WEIGHT, ONSET, NOVELTY, HIDDEN, PRIORITY, LABEL_COLUMNS = range(10)

# u steps by these from one frequency, frame and component to the next, in 2³²nds. Powers of the root of x⁴ = x + 1
# spread the points of three dimensions evenly.
_FREQUENCY_STEP, _FRAME_STEP, _COMPONENT_STEP = (round(2**32 / 1.2207440846057596**n) for n in (1, 2, 3))
_TINY = np.float32(1e-30)


@kernel
def draw_bins(
    snapshots: np.ndarray, subspace: np.ndarray, bins: np.ndarray, spectrum: np.ndarray, first_frame: int,
    threshold: float,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """Return the drawn bins' values, (bins, microphones) and of unit mean square, and their labels.

    A frame's bin keeps only its phases, which is the phase transform (PHAT). A subspace component keeps its amplitudes
    too: they are uneven where it is a blend of two sources.
    """
    _, microphones, frequencies = snapshots.shape
    components, rows, width = len(subspace), bins.shape[1], bins.shape[2]
    drawn, lots, count = np.empty(rows * frequencies, np.int64), np.empty(rows * frequencies, np.float32), 0
    row_powers = np.empty(rows, np.float32)
    for row in range(min(components, 1), rows):
        row_power = _TINY
        lot = (first_frame + max(row - components, 0)) * _FRAME_STEP + min(row, components) * _COMPONENT_STEP
        for k in range(MARGIN, MARGIN + frequencies):
            lot = (lot + _FREQUENCY_STEP) & 0xFFFFFFFF
            drawn[count], lots[count] = row * width + k, (lot + 1) * 2.0**-32
            count += bins[weighing.WEIGHT, row, k] > threshold * lots[count]
            row_power += bins[weighing.POWER, row, k]
        row_powers[row] = row_power

    values, labels = np.empty((count, microphones), np.complex64), np.empty((count, LABEL_COLUMNS), np.float32)
    for n in range(count):
        row, k = divmod(drawn[n], width)
        if row < components:
            energy = _TINY
            for m in range(microphones):
                energy += subspace[row, m, 0, k] ** 2 + subspace[row, m, 1, k] ** 2
            scale = np.float32(math.sqrt(microphones / energy))
            for m in range(microphones):
                values[n, m] = complex(subspace[row, m, 0, k] * scale, subspace[row, m, 1, k] * scale)
        else:
            for m in range(microphones):
                value = snapshots[row - components, m, k - MARGIN]
                scale = np.float32(1) / math.sqrt(value.real * value.real + value.imag * value.imag + _TINY)
                values[n, m] = complex(value.real * scale, value.imag * scale)

        power, waves_per_m = bins[weighing.POWER, row, k], spectrum[weighing.WAVES_PER_M, k]
        if spectrum[weighing.WAVES_PER_M, k - 1] and spectrum[weighing.WAVES_PER_M, k + 1]:
            # Under a Hann window, three bins' amplitudes tell where between them a tone lies.
            below, above = math.sqrt(bins[weighing.POWER, row, k - 1]), math.sqrt(bins[weighing.POWER, row, k + 1])
            offset = 2 * (above - below) / (below + 2 * math.sqrt(power) + above)
            waves_per_m += offset * (waves_per_m - spectrum[weighing.WAVES_PER_M, k - 1])
        labels[n, WAVES_PER_M] = waves_per_m
        labels[n, FRAME] = (first_frame + max(row - components, 0)) % 2**24  # as far as single precision counts
        labels[n, FRAME_POWER] = row_powers[max(row, components)]
        labels[n, POWER] = power
        labels[n, WEIGHT] = bins[weighing.WEIGHT, row, k]
        labels[n, ONSET] = bins[weighing.ONSET, row, k]
        labels[n, NOVELTY] = power / (spectrum[weighing.BACKGROUND, k] + _TINY)
        labels[n, HIDDEN] = row < components
        labels[n, PRIORITY] = labels[n, WEIGHT] / lots[n]
    return values, labels
