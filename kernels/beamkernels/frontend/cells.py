"""Drawing a few time-frequency cells by weight: systematic sampling, which spreads them over frames and bins."""

import math

import numpy as np

from beamkernels.frontend.weighing import BACKGROUND, MARGIN, TURNS_PER_M
from beamkernels.vector.jit import kernel

# Columns of a drawn cell's `labels`: 1 / λ, its weight, its power over the background's, and 1 for a component.
CELL_TURNS_PER_M, CELL_WEIGHT, CELL_NOVELTY, CELL_UNCOVERED, LABEL_COLUMNS = range(5)

_TINY = np.float32(1e-30)


@kernel
def draw_cells(
    snapshots: np.ndarray, components: np.ndarray, powers: np.ndarray, weights: np.ndarray, spectrum: np.ndarray,
    step: float, ahead: float, order: np.ndarray, cells: np.ndarray, labels: np.ndarray, count: int,
) -> int:  # fmt: skip
    """Take a cell at `ahead` along the summed weights, and at each `step` from there; return the new `count`.

    Its phases go to `cells`, with the microphones in `order`. Its weight stands for those passed over too.
    """
    (_, microphones, bins), hidden = snapshots.shape, len(components)
    for row in range(min(hidden, 1), len(weights)):  # the first component is what the frames show anyway
        for k in range(MARGIN, MARGIN + bins):
            ahead -= weights[row, k]
            if ahead >= 0 or count == len(cells):
                continue
            ahead %= step
            energy = _TINY
            for m in range(microphones if row < hidden else 0):
                energy += components[row, m, 0, k] ** 2 + components[row, m, 1, k] ** 2
            for m in range(microphones):
                if row < hidden:  # its amplitudes stay: they are uneven where it is a blend of two sources
                    real, imaginary = components[row, order[m], 0, k], components[row, order[m], 1, k]
                    scale = np.float32(math.sqrt(microphones / energy))
                else:
                    value = snapshots[row - hidden, order[m], k - MARGIN]
                    real, imaginary = value.real, value.imag
                    scale = np.float32(1) / math.sqrt(real * real + imaginary * imaginary + _TINY)
                cells[count, m] = complex(real * scale, imaginary * scale)
            turns_per_m = spectrum[TURNS_PER_M, k]
            if spectrum[TURNS_PER_M, k - 1] and spectrum[TURNS_PER_M, k + 1]:
                # Under a Hann window, three bins' amplitudes tell where between them a tone lies.
                below, above = math.sqrt(powers[row, k - 1]), math.sqrt(powers[row, k + 1])
                offset = 2 * (above - below) / (below + 2 * math.sqrt(powers[row, k]) + above)
                turns_per_m += offset * (turns_per_m - spectrum[TURNS_PER_M, k - 1])
            labels[count, CELL_TURNS_PER_M] = turns_per_m
            labels[count, CELL_WEIGHT] = max(weights[row, k], step)
            labels[count, CELL_NOVELTY] = powers[row, k] / (spectrum[BACKGROUND, k] + _TINY)
            labels[count, CELL_UNCOVERED] = row < hidden
            count += 1
    return count
