"""The cross-spectra of every pair of microphones. The inner loops run over bins, which LLVM vectorises."""

import numpy as np

from beamkernels.vector.jit import kernel


@kernel
def pair_sums(snapshots: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Turn (frames, microphones, bins) into the terms of delay-and-sum: real parts, then imaginary, by bins.

    The first term sums the microphones' own powers. Then comes 2·x_m·conj(x_n) for each m < n. All are means over
    frames, tapered, and divided by the number of microphones squared.
    """
    frames, count, bins = snapshots.shape
    terms = count * (count - 1) // 2 + 1
    parts, out = np.empty((count, 2, bins), np.float32), np.zeros((2 * terms, bins), np.float32)
    for frame in range(frames):
        for m in range(count):
            scale = np.float32(taper[m] * np.sqrt(2 / frames) / count)
            for k in range(bins):
                a, b = scale * snapshots[frame, m, k].real, scale * snapshots[frame, m, k].imag
                parts[m, 0, k], parts[m, 1, k] = a, b
                out[0, k] += np.float32(0.5) * (a * a + b * b)
        term = 1
        for m in range(count):
            for n in range(m + 1, count):
                for k in range(bins):
                    out[term, k] += parts[m, 0, k] * parts[n, 0, k] + parts[m, 1, k] * parts[n, 1, k]
                for k in range(bins):
                    out[terms + term, k] += parts[m, 1, k] * parts[n, 0, k] - parts[m, 0, k] * parts[n, 1, k]
                term += 1
    return out
