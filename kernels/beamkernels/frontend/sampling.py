"""Drawing a few time-frequency bins by weight.

A bin is drawn if its priority, weight / u, passes a threshold, and then stands for max(weight, threshold): Duffield,
Lund and Thorup, "Priority sampling for estimation of arbitrary subset sums", J. ACM 54 (2007). u lies between 0 and 1
and depends only on the bin's frame and frequency, so a rounding error in one weight changes no other bin's lot.
"""

import math

import numpy as np

from beamkernels.frontend import weighing
from beamkernels.frontend.weighing import MARGIN
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.sums import total

# Columns of a drawn bin's `labels`. NOVELTY is its power over the background's, and HIDDEN is 1 for a component.
# FRAME_POWER is that of the whole band in its frame.
WAVES_PER_M, FRAME, FRAME_POWER, POWER, WEIGHT, ONSET, NOVELTY, HIDDEN, PRIORITY = range(9)
# How clean it is: its coherence with the bins beside it; the share of its power by which the microphones' amplitudes
# differ, which is 0 for one far wave; and by what share its frequency's power wobbles, which is 0 for a tone.
COHERENCE, UNEVENNESS, WOBBLE, LABEL_COLUMNS = range(9, 13)

# u steps by these from one frequency, frame and component to the next, in 2³²nds. Powers of the root of x⁴ = x + 1
# spread the points of three dimensions evenly.
_FREQUENCY_STEP, _FRAME_STEP, _COMPONENT_STEP = (round(2**32 / 1.2207440846057596**n) for n in (1, 2, 3))
_CHANCE_UNEVENNESS = 1 - math.pi / 4  # of noise; a component's amplitudes count in its beam power instead
_TINY = np.float32(1e-30)


@part
def _lot(first: int, k: int) -> np.float32:
    """Return u for a row's kth frequency."""
    return (np.float32(np.uint32(first + (k + 1) * _FREQUENCY_STEP)) + np.float32(1)) * np.float32(2.0**-32)


@part
def _read(
    snapshots: np.ndarray, subspace: np.ndarray, bins: np.ndarray, spectrum: np.ndarray, row: int, k: int,
    values: np.ndarray, labels: np.ndarray,
) -> None:  # fmt: skip
    components, microphones = len(subspace), len(values)
    power, waves_per_m = bins[weighing.POWER, row, k], spectrum[weighing.WAVES_PER_M, k]
    if row < components:
        energy = _TINY
        for m in range(microphones):
            energy += subspace[row, m, 0, k] ** 2 + subspace[row, m, 1, k] ** 2
        scale = np.float32(math.sqrt(microphones / energy))
        for m in range(microphones):
            values[m] = complex(subspace[row, m, 0, k] * scale, subspace[row, m, 1, k] * scale)
        labels[UNEVENNESS] = _CHANCE_UNEVENNESS
    else:
        amplitudes, heard = np.float32(0), _TINY  # a muted microphone is no misfit, so the others stand for it
        for m in range(microphones):
            heard += np.float32(snapshots[row - components, m, k - MARGIN] != 0)
        for m in range(microphones):
            value = snapshots[row - components, m, k - MARGIN]
            amplitude = np.float32(math.sqrt(value.real * value.real + value.imag * value.imag + _TINY))
            scale, amplitudes = np.float32(microphones) / (heard * amplitude), amplitudes + amplitude
            values[m] = complex(value.real * scale, value.imag * scale)
        labels[UNEVENNESS] = max(1 - amplitudes / power * amplitudes / heard, 0.0)

    if spectrum[weighing.WAVES_PER_M, k - 1] and spectrum[weighing.WAVES_PER_M, k + 1]:
        # Under a Hann window, three bins' amplitudes tell where between them a tone lies.
        below, above = math.sqrt(bins[weighing.POWER, row, k - 1]), math.sqrt(bins[weighing.POWER, row, k + 1])
        offset = 2 * (above - below) / (below + 2 * math.sqrt(power) + above)
        waves_per_m += offset * (waves_per_m - spectrum[weighing.WAVES_PER_M, k - 1])
    labels[WAVES_PER_M], labels[POWER], labels[HIDDEN] = waves_per_m, power, row < components
    labels[WEIGHT], labels[ONSET] = bins[weighing.WEIGHT, row, k], bins[weighing.ONSET, row, k]
    labels[COHERENCE] = bins[weighing.COHERENCE, row, k]
    labels[WOBBLE] = spectrum[weighing.WOBBLE, k] / (spectrum[weighing.SLOW, k] + _TINY)
    labels[NOVELTY] = power / (spectrum[weighing.BACKGROUND, k] + _TINY)


@part
def draw_bins(
    subspace: np.ndarray, spectrum: np.ndarray, drawn: np.ndarray, values: np.ndarray, labels: np.ndarray,
    snapshots: np.ndarray, bins: np.ndarray, first_frame: int, threshold: float,
) -> int:  # fmt: skip
    """Fill in the drawn bins' `values`, (bins, microphones) and of about unit size, and their `labels`.

    Return their number. These two and the scratch `drawn`, which is uint32, have room for all bins.
    A frame's bin keeps only its phases, which is the phase transform (PHAT). A subspace component keeps its amplitudes
    too: they are uneven where it is a blend of two sources.
    """
    components, rows, frequencies, count = len(subspace), bins.shape[1], snapshots.shape[2], 0
    for row in range(min(components, 1), rows):
        lot = (first_frame + max(row - components, 0)) * _FRAME_STEP + min(row, components) * _COMPONENT_STEP
        weights, frame_powers = bins[weighing.WEIGHT, row, MARGIN:], bins[weighing.POWER, max(row, components), MARGIN:]
        frame_power = _TINY + total(frame_powers, -(-frequencies // LANES))
        for k in range(frequencies):  # in two loops, of which LLVM vectorises the first
            drawn[k] = weights[k] > np.float32(threshold) * _lot(lot, k)
        for k in range(frequencies):
            if drawn[k]:
                _read(snapshots, subspace, bins, spectrum, row, MARGIN + k, values[count], labels[count])
                labels[count, FRAME] = (first_frame + max(row - components, 0)) % 2**24  # as far as a float32 counts
                labels[count, FRAME_POWER] = frame_power
                labels[count, PRIORITY] = weights[k] / _lot(lot, k)
                count += 1
    return count
