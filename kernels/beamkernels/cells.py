"""Weighing time-frequency cells by how well they should tell a direction, and drawing a few by weight."""

import math

import numpy as np

from beamkernels.jit import kernel

# Rows of `spectrum`, which has a column for each bin.
(
    TURNS_PER_M,
    TRUST,
    RESOLVED,
    BACKGROUND,
    TAIL,
    SLOW,
    WOBBLE,
    _ENVELOPE,
    _COHERENCE,
    _REAL,
    _IMAGINARY,
    SPECTRUM_ROWS,
) = range(12)
# Columns of a drawn cell's `labels`.
CELL_TURNS_PER_M, CELL_WEIGHT, CELL_NOVELTY, CELL_UNCOVERED, LABEL_COLUMNS = range(5)

_F = np.float32
_TINY = _F(1e-30)
_SILENCE = _F(1e-18)  # a cell's mean square; below the last bit of 24
_ONSET = _F(7)  # the rise over the recent past that earns half of the full weight
_STEADY = _F(0.01)  # the weight of a cell with no onset, which is mostly echo unless the sound is steady
_UNCOVERED = _F(0.04)  # the weight of a clear, hidden component: the mean of steady noise, with its chance onsets
_LEAKAGE = _F(0.02)  # of the envelope: a fainter cell may hold only what the window leaks from another frequency
_ENVELOPE_FALL = _F(0.35)  # from bin to bin
_FLANK = _F(8)  # a cell this much below its neighbour holds that one's sound, of too unsure a frequency
_FAINTEST = _F(1e-6)  # of the frame's loudest cell: the window's far leakage
_TONE_BINS = 3  # a tone has died away this far from its bin
_TONE_ABOVE = _F(6)  # times the spectrum there
_TONE_WOBBLE = _F(0.3)  # the most that its power changes from frame to frame; that of speech or noise changes by 0.8
_TONE_SHARE = _F(0.015)  # of the power: a tone this loud gets its full weight
_TONE_WEIGHT = _F(0.5)  # of a steady sound that fills the band, for each of a tone's bins


@kernel
def weigh_cells(
    snapshots: np.ndarray, spectrum: np.ndarray, tail_rate: float, slow_rate: float, hidden: int,
    phases: np.ndarray, powers: np.ndarray, weights: np.ndarray,
) -> float:  # fmt: skip
    """Fill `phases` (frames, microphones, 2, bins), `powers` and `weights` (frames, bins); return the weights' sum.

    `snapshots` is seen as floats. A cell weighs (onset + steady) · coherence³ · power^⅛ · its bin's trust.
    """
    frames, microphones, bins = len(snapshots), phases.shape[1], spectrum.shape[1]
    real, imaginary, coherence = spectrum[_REAL], spectrum[_IMAGINARY], spectrum[_COHERENCE]
    tail, slow, envelope, trust = spectrum[TAIL], spectrum[SLOW], spectrum[_ENVELOPE], spectrum[TRUST]
    wobble, background, resolved = spectrum[WOBBLE], spectrum[BACKGROUND], spectrum[RESOLVED]
    total, faintest = 0.0, _SILENCE
    for frame in range(frames):
        power, weight = powers[hidden + frame], weights[hidden + frame]
        for k in range(bins):
            power[k] = real[k] = imaginary[k] = 0
        for m in range(microphones):
            x, cos, sin = snapshots[frame, m], phases[hidden + frame, m, 0], phases[hidden + frame, m, 1]
            for k in range(bins):
                square = x[2 * k] * x[2 * k] + x[2 * k + 1] * x[2 * k + 1]
                scale = _F(1) / math.sqrt(square + _TINY)
                cos[k], sin[k] = x[2 * k] * scale, x[2 * k + 1] * scale
                power[k] += square
            for k in range(bins - 1):
                real[k] += cos[k] * cos[k + 1] + sin[k] * sin[k + 1]
                imaginary[k] += cos[k] * sin[k + 1] - sin[k] * cos[k + 1]

        coherence[0] = 1
        for k in range(bins - 1):
            coherence[k] = (real[k] * real[k] + imaginary[k] * imaginary[k]) * _F(1 / microphones**2)
        coherence[bins - 1] = coherence[max(bins - 2, 0)]
        rising = falling = loudest = usual = _F(0)
        for k in range(bins):
            rising = envelope[k] = max(power[k], rising * _ENVELOPE_FALL)
            loudest, usual = max(loudest, power[k]), usual + slow[k]
        for k in range(bins - 1, -1, -1):
            falling = envelope[k] = max(envelope[k], falling * _ENVELOPE_FALL)

        faintest = max(_FAINTEST * loudest, _SILENCE)
        for k in range(bins):
            past, known = _ONSET * tail[k] / (power[k] + _TINY), _ONSET * background[k] / (power[k] + _TINY)
            onset = _F(1) / (_F(1) + past * past) + _STEADY
            heard = (power[k] > faintest) & (power[k] > _LEAKAGE * envelope[k])
            weight[k] = heard * onset * trust[k] * math.sqrt(math.sqrt(math.sqrt(power[k]))) / (_F(1) + known)
        for k in range(bins):
            beside = max(slow[max(k - _TONE_BINS, 0)], slow[min(k + _TONE_BINS, bins - 1)])
            if slow[k] > _TONE_ABOVE * beside and wobble[k] < _TONE_WOBBLE * min(slow[k], _F(2) * power[k]):
                weight[k] *= _F(1) + _TONE_WEIGHT * _F(bins) * min(slow[k] / (_TONE_SHARE * usual), _F(1))
            both = _F(0.5) * (coherence[max(k - 1, 0)] + coherence[k])
            flank = max(power[max(k - 1, 0)], power[min(k + 1, bins - 1)]) > _FLANK * power[k]
            weight[k] *= _F(0) if flank else both * both * both
            total += weight[k]
        for k in range(bins):
            wobble[k] += _F(slow_rate) * (abs(power[k] - tail[k]) - wobble[k])
            tail[k] += _F(tail_rate) * (power[k] - tail[k])
            slow[k] += _F(slow_rate) * (power[k] - slow[k])
    for n in range(1, hidden):
        power, weight = powers[n], weights[n]
        for k in range(bins):
            heard = (power[k] > _SILENCE) & (slow[k] > max(_LEAKAGE * envelope[k], faintest))
            weight[k] *= heard * _UNCOVERED * _F(frames) * resolved[k] * math.sqrt(math.sqrt(math.sqrt(power[k])))
        for k in range(bins):
            total += weight[k]
    return total


@kernel
def draw_cells(
    hidden: int, phases: np.ndarray, powers: np.ndarray, weights: np.ndarray, spectrum: np.ndarray,
    step: float, ahead: float, order: np.ndarray, cells: np.ndarray, labels: np.ndarray, count: int,
) -> int:  # fmt: skip
    """Take a cell at `ahead` along the summed weights, and at each `step` from there; return the new `count`.

    Each goes to `cells`, with its microphones in `order`, with a weight that stands for those passed over too.
    """
    (frames, microphones, _, _), bins = phases.shape, spectrum.shape[1]
    for frame in range(frames):
        for k in range(bins):
            ahead -= weights[frame, k]
            if ahead >= 0 or count == len(cells):
                continue
            steps = math.floor(-ahead / step) + 1
            ahead += steps * step
            for m in range(microphones):
                real, imaginary = phases[frame, order[m], 0, k], phases[frame, order[m], 1, k]
                scale = _F(1) / math.sqrt(real * real + imaginary * imaginary + _TINY)
                cells[count, m] = complex(real * scale, imaginary * scale)
            # Under a Hann window, three bins' amplitudes tell where between them a tone lies (Grandke, 1983).
            turns_per_m = spectrum[TURNS_PER_M, k]
            if 0 < k < bins - 1:
                below, above = math.sqrt(powers[frame, k - 1]), math.sqrt(powers[frame, k + 1])
                offset = 2 * (above - below) / (below + 2 * math.sqrt(powers[frame, k]) + above)
                turns_per_m += offset * (turns_per_m - spectrum[TURNS_PER_M, k - 1])
            labels[count, CELL_TURNS_PER_M] = turns_per_m
            labels[count, CELL_WEIGHT] = max(weights[frame, k], step)
            labels[count, CELL_NOVELTY] = powers[frame, k] / (spectrum[BACKGROUND, k] + _TINY)
            labels[count, CELL_UNCOVERED] = frame < hidden
            count += 1
    return count
