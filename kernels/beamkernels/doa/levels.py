"""Power in each frequency bin toward a few sources. The inner loops run over bins, which LLVM vectorises."""

import math

import numba
import numpy as np

from beamkernels.vector.jit import kernel

_SWEEPS = 24  # of Gauss–Seidel; only bins in which two beams nearly coincide would need more
_LONE_SWEEPS = 10  # with one source, each sweep divides the error by the number of microphones
_FAINTEST_GAIN = np.float32(0.02)  # a beam that hears less of its own source says nothing about it
_DOUBT = np.float32(0.1)  # of a leak's amplitude ratio: what an error of a degree or two in direction changes
_LOBE_BINS = 4  # a tone's power lies within this many bins
_SINE = tuple(np.float32((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1)) for n in range(5))
_COSINE = tuple(np.float32((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n)) for n in range(6))
_ZERO, _ONE = np.float32(0), np.float32(1)


@numba.njit(inline="always", fastmath={"contract"})
def _phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """Return the cosine and sine of 2π·turns, within 1e-5, from the series of half that angle."""
    x = turns - np.rint(turns)
    y = x * x
    sine = x * (_SINE[0] + y * (_SINE[1] + y * (_SINE[2] + y * (_SINE[3] + y * _SINE[4]))))
    cosine = _COSINE[0] + y * (_COSINE[1] + y * (_COSINE[2] + y * (_COSINE[3] + y * (_COSINE[4] + y * _COSINE[5]))))
    return cosine * cosine - sine * sine, (sine + sine) * cosine


@numba.njit(fastmath={"reassoc", "contract"})
def _dot(first: np.ndarray, second: np.ndarray) -> np.float32:
    total = _ZERO
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@kernel
def sum_lags(sums: np.ndarray, lags_m: np.ndarray, vectors: np.ndarray, waves_per_m: np.ndarray) -> np.ndarray:
    """Return Σ over lags of a·cos(φ) + b·sin(φ), with φ = 2π·(lag·vector)/λ, shaped (vectors, bins).

    `sums` is float32 (2 × lags, bins): every lag's a, then every lag's b.
    """
    count, bins = len(lags_m), len(waves_per_m)
    out = np.zeros((len(vectors), bins), np.float32)
    for n in range(len(vectors)):
        powers, (x, y, z) = out[n], vectors[n]
        for lag in range(count):
            path_m = np.float32(lags_m[lag, 0] * x + lags_m[lag, 1] * y + lags_m[lag, 2] * z)
            real, imaginary = sums[lag], sums[count + lag]
            for k in range(bins):
                cosine, sine = _phasor(path_m * waves_per_m[k])
                powers[k] += real[k] * cosine + imaginary[k] * sine
    return out


@kernel
def beam_gains(
    looks_m: np.ndarray, taper: np.ndarray, rounded: bool, leads_m: np.ndarray, amplitudes: np.ndarray,
    waves_per_m: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Return how much of each source's power each beam shows, shaped (sources + 1, sources + 1, bins).

    Beams are steered by `looks_m`, and the sources' waves have `leads_m` and `amplitudes`; each is shaped (sources,
    microphones). The last source is noise of each microphone's own, and the last beam the mean of their powers.
    """
    (count, microphones), bins = looks_m.shape, len(waves_per_m)
    sums, gains = np.zeros((count, count, 2, bins), np.float32), np.zeros((count + 1, count + 1, bins), np.float32)
    weights, waves = np.empty((count, 2, bins), np.float32), np.empty((2, bins), np.float32)
    energies = np.zeros((count, bins), np.float32)
    for m in range(microphones):
        share = np.float32(taper[m])
        for beam in range(count):
            path_m = np.float32(looks_m[beam, m])
            for k in range(bins):
                cosine, sine = _phasor(path_m * waves_per_m[k])
                cosine, sine = (np.rint(cosine), np.rint(sine)) if rounded else (cosine, sine)
                weights[beam, 0, k], weights[beam, 1, k] = share * cosine, share * sine
                energies[beam, k] += (cosine * cosine + sine * sine) * np.float32(microphones)
                gains[beam, count, k] += (cosine * cosine + sine * sine) * share * share
        for source in range(count):
            path_m, amplitude = np.float32(leads_m[source, m]), np.float32(amplitudes[source, m])
            for k in range(bins):
                cosine, sine = _phasor(path_m * waves_per_m[k])
                waves[0, k], waves[1, k] = amplitude * cosine, amplitude * sine
                gains[count, source, k] += amplitude * amplitude / np.float32(microphones)
            for beam in range(count):
                total, weight = sums[beam, source], weights[beam]
                for k in range(bins):
                    total[0, k] += weight[0, k] * waves[0, k] + weight[1, k] * waves[1, k]
                    total[1, k] += weight[0, k] * waves[1, k] - weight[1, k] * waves[0, k]
    for beam in range(count):
        for source in range(count):
            total = sums[beam, source]
            for k in range(bins):
                gains[beam, source, k] = (total[0, k] * total[0, k] + total[1, k] * total[1, k]) / energies[beam, k]
        for k in range(bins):
            gains[beam, count, k] /= energies[beam, k]
    for k in range(bins):
        gains[count, count, k] = 1
    return gains


@kernel
def far_gains(vectors: np.ndarray, positions_m: np.ndarray, taper: np.ndarray, waves_per_m: np.ndarray) -> np.ndarray:
    """`beam_gains` for plane waves and exact weights: a beam hears all of its own source, and leaks are mutual."""
    count, microphones, bins = len(vectors), len(positions_m), len(waves_per_m)
    gains, total = np.ones((count + 1, count + 1, bins), np.float32), np.empty((2, bins), np.float32)
    noise_gain = _ZERO
    for m in range(microphones):
        noise_gain += np.float32((taper[m] / microphones) ** 2)
    for beam in range(count):
        for k in range(bins):
            gains[beam, count, k] = noise_gain
        for source in range(beam):
            for k in range(bins):
                total[0, k] = total[1, k] = 0
            for m in range(microphones):
                share, path_m = np.float32(taper[m] / microphones), _ZERO
                for axis in range(3):
                    path_m += np.float32(positions_m[m, axis] * (vectors[source, axis] - vectors[beam, axis]))
                for k in range(bins):
                    cosine, sine = _phasor(path_m * waves_per_m[k])
                    total[0, k] += share * cosine
                    total[1, k] += share * sine
            for k in range(bins):
                gains[beam, source, k] = total[0, k] * total[0, k] + total[1, k] * total[1, k]
            for k in range(bins):
                gains[source, beam, k] = gains[beam, source, k]
    return gains


@kernel
def unmix(gains: np.ndarray, beams: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Solve gains·powers = (beams, mean) in each bin for powers that are not negative. Return the sources' powers."""
    count, bins = beams.shape
    powers, rest = np.zeros((count + 1, bins), np.float32), np.zeros(bins, np.float32)
    for beam in range(count):  # where beams coincide, the loudest keeps the bin
        for k in range(bins):
            rest[k] = max(rest[k], beams[beam, k])
    for beam in range(count):
        for k in range(bins):
            powers[beam, k] = rest[k] if beams[beam, k] == rest[k] else _ZERO
    steps = np.empty((count + 1, bins), np.float32)
    for row in range(count + 1):
        for k in range(bins):
            steps[row, k] = _ONE / max(gains[row, row, k], _FAINTEST_GAIN)
    for _ in range(_SWEEPS if count > 1 else _LONE_SWEEPS):
        for row in range(count + 1):
            shown = beams[row] if row < count else mean
            for k in range(bins):
                rest[k] = shown[k]
            for source in range(count + 1):
                for k in range(bins):
                    rest[k] -= gains[row, source, k] * powers[source, k]
            for k in range(bins):
                powers[row, k] = max(powers[row, k] + rest[k] * steps[row, k], _ZERO)
    # A small error in a loud tone's leak can outweigh a weak source. Such bins may hold no more than those beside them.
    own = np.empty((count, bins), np.float32)
    for beam in range(count):
        for k in range(bins):
            doubt = _ZERO
            for source in range(count):
                doubt += _ZERO if source == beam else _DOUBT * np.sqrt(gains[beam, source, k]) * powers[source, k]
            beside = max(powers[beam, abs(k - _LOBE_BINS) % bins], powers[beam, min(k + _LOBE_BINS, bins - 1)])
            own[beam, k] = min(powers[beam, k], beside) if powers[beam, k] < doubt else powers[beam, k]
    return own


@kernel
def levels_db(beams: np.ndarray, own: np.ndarray, weights: np.ndarray, least_share: float, floor: float) -> np.ndarray:
    """Return each source's beam level and own levels. `weights` holds the bins' factors for each of these.

    No own level lies below `least_share` of its beam's power, and no level below the power `floor`.
    """
    out = np.empty((len(beams), len(weights)))
    for source in range(len(beams)):
        beam = _dot(beams[source], weights[0])
        if beam <= 0:  # less a background, bins can be negative
            beam = _ZERO
            for power in beams[source]:
                beam += max(power, _ZERO)
        out[source, 0] = 10 * math.log10(max(float(beam), floor))
        for row in range(1, len(weights)):
            total = float(_dot(own[source], weights[row]))
            out[source, row] = 10 * math.log10(max(total, least_share * float(beam), floor))
    return out


@kernel
def bin_powers(snapshots: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Take (frames, microphones, bins). Return each bin's mean power, their sum, and Σ over frames of (its part)²."""
    frames, microphones, bins = snapshots.shape
    parts, out = snapshots.view(np.float32), np.zeros(bins, np.float32)
    squares, scale = np.empty(2 * bins, np.float32), np.float32(1 / (frames * microphones))
    total = variance = 0.0
    for frame in range(frames):
        for k in range(2 * bins):
            squares[k] = 0
        for m in range(microphones):
            for k in range(2 * bins):
                squares[k] += parts[frame, m, k] * parts[frame, m, k]
        part = 0.0
        for k in range(bins):
            power = scale * (squares[2 * k] + squares[2 * k + 1])
            out[k] += power
            part += power
        total, variance = total + part, variance + part * part
    return out, total, variance
