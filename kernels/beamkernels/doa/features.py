"""What is known of each candidate, for the detector to judge by.

A candidate's *own bins* are those that it explains better than all earlier ones do. A source has moments to itself,
which its echo has not, and shares its frequencies with others, which what is left of a misfit source does not.
"""

import math

import numba
import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.tables import CHANCE_GAIN, CURVE_M, SPREAD, Pool, Scan, X, Y, Z
from beamkernels.vector.jit import kernel

# Shares and ratios marked "log" are natural logarithms.
_OF_BINS = {
    "rank": "how many candidates came before it",
    "bin_count": "log: how many bins of equal weight the pool is worth",
    "gain_share": "log: its gain over the highest",
    "prominence": "log: its gain over the mean direction's",
    "log_likelihood_ratio": "log of 1 + this, against chance, as if bins gave their gains like a Poisson process",
    "explained_share": "log: its gain over all that could be gained",
    "exclusive_share": "of its gain, what no other candidate could take over, earlier or later",
    "lead": "root: by how much it outweighs all earlier ones in the moments in which it does, over the highest gain",
    "mean_fit": "the mean beam power of all bins toward it",
    "mean_fit_sigmas": "asinh: by how many deviations that exceeds what uncorrelated noise gives",
    "own_share": "log: its own bins' share of the weight",
    "own_count": "log: how many of equal weight they are worth",
    "power_share": "log: their share of the sound's power",
    "power_gain": "log: its mean gain, with the bins weighted by their power",
    "misfit": "log: 1 less its own bins' beam power",
    "misfit_over_first": "the same, less the first candidate's",
    "offside": "log: what they lose against their own best directions",
    "margin": "by how much they fit it better than the earlier candidates",
    "rival_margin": "the same against all others",
    "in_phase_margin": "the same against sound that reaches all microphones at once",
    "telling": "their mean highest log-likelihood",
    "moment_share": "their mean share of the moments that they lie in",
    "moment_spread": "over what part of the time they are spread",
    "band_share": "their mean share of the bands that they lie in",
    "band_spread": "over what part of the bands they are spread",
    "own_spread": "log: the rms radians by which a wave of their mean frequency can differ over the array",
    "pitch": "log: their mean frequency over that of all bins",
    "bandwidth": "log: the deviation of their frequencies over the mean",
    "onset": "root: their mean onset weight",
    "onset_over_all": "the same, less that of all bins",
    "hidden_share": "the share of subspace components among them",
    "height": "the sine of its elevation over the array's line or plane, or over the horizon",
    "bend": "asinh: the rms radians by which its wavefront departs from a plane",
    "gap": "log: its distance from the nearest earlier candidate, in direction cosines",
    "gap_beams": "log: the same in beam widths",
    "neighbour_share": "log: its gain over that one's",
    "azimuth_gap": "log: the radians of azimuth to the earlier candidate that is nearest in azimuth",
    "rise": "its height less that one's",
    "stacked_share": "log: its gain over that one's",
    "between": "how nearly it lies between two others that gain as much: where two steady sounds mix",
}
_OF_SETTING = {
    "flat": "1 for a flat array",
    "solid": "1 for a 3-D array",
    "on_table": "1 for a flat array that lies level, with no plane to map",
    "microphones": "log: their number",
    "aliasing": "log: the top of the band over the frequency at which neighbours are half a wave apart",
    "rounded": "1 for beams with rounded weights",
    "raw": "1 for the approximate transform's beams, uncompensated",
}
_OF_RECORDING = {
    "whole": "1 for a whole recording; in a stream, it and all below are 0",
    "by_power": "1 if it was sought where power was unexplained",
    "only_sighted": "1 if only the stream found it",
    "sightings": "log of 1 + the tenths of a second for which the stream detected a source there",
    "sighting_share": "root: that time over the time of the most often detected candidate",
    "sighted_alone": "the share of them in which the stream detected nothing likelier",
    "mean_sighting": "the mean log-odds of those detections",
    "best_sighting": "their highest log-odds",
}
_NOT_JUDGED = {
    "fresh_share": "its share of what the latest update could have given",
    "waves_per_m": "the mean of 1 / λ over its own bins",
}
INPUTS = [*_OF_BINS, *_OF_SETTING, *_OF_RECORDING]
FEATURES = np.dtype([(name, np.float32) for name in (*INPUTS, *_NOT_JUDGED)])

_OWN_NATS = np.float32(2)  # a bin that gains this much is wholly a candidate's own
_MOMENT_BINS = 32  # a moment is the fewest whole frames that hold so many
_BANDS = 12
_TINY = 1e-30
_ZERO, _ONE = np.float32(0), np.float32(1)


@numba.njit(fastmath=True)
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = _ZERO
    for c in range(len(first)):
        total += first[c] * second[c]
    return float(total)


@numba.njit(fastmath=True)
def _sum(values: np.ndarray) -> float:
    total = _ZERO
    for c in range(len(values)):
        total += values[c]
    return float(total) + _TINY


@numba.njit
def _log(ratio: float) -> float:
    return math.log(max(ratio, 1e-4))


@kernel
def _groups(scan: Scan, bins: np.ndarray, count: int) -> np.ndarray:
    """Return each bin's moment and its band, shaped (2, count)."""
    groups, moment, held = np.empty((2, count), np.uint32), 0, 0
    lowest, highest = scan.limits.lowest_per_m, scan.limits.highest_per_m
    for c in range(count):
        if held >= _MOMENT_BINS and bins[tables.FRAME, c] != bins[tables.FRAME, c - 1]:
            moment, held = moment + 1, 0
        held += 1
        place = max(bins[tables.WAVES_PER_M, c] - lowest, 0.0) / (highest - lowest)
        groups[0, c], groups[1, c] = moment, min(int(_BANDS * math.sqrt(place)), _BANDS - 1)
    return groups


@kernel
def _group_sums(groups: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    for group in range(len(sums)):
        sums[group] = 0
    for c in range(len(groups)):
        sums[groups[c]] += values[c]


@kernel
def _sharing(own_sums: np.ndarray, all_sums: np.ndarray) -> tuple[float, float]:
    """Return the own bins' mean share of their groups, and the part of all weight over which they are spread."""
    share = 0.0
    for group in range(len(own_sums)):
        share += own_sums[group] / (all_sums[group] + _TINY) * own_sums[group]
    share /= _sum(own_sums)
    return share, _sum(own_sums) / _sum(all_sums) / (share + _TINY)


@kernel
def _describe_place(scan: Scan, candidates: np.ndarray, gains: np.ndarray, index: int, features: np.ndarray) -> None:
    """Fill in where a candidate lies among the others."""
    out, found = features[index], len(gains)

    def apart(i: int, j: int) -> float:
        one, other = candidates[i], candidates[j]
        return math.sqrt((one[X] - other[X]) ** 2 + (one[Y] - other[Y]) ** 2 + (one[Z] - other[Z]) ** 2) + 1e-6

    x, y = candidates[index, X], candidates[index, Y]
    out.height = candidates[index, Z] if scan.limits.dimensions == 3 else math.sqrt(max(1 - x * x - y * y, 0.0))
    gap, azimuth_gap, neighbour, stacked = 2.0, math.pi, index, index
    for earlier in range(index):
        if apart(index, earlier) < gap:
            gap, neighbour = apart(index, earlier), earlier
        a, b = candidates[earlier, X], candidates[earlier, Y]
        turn = abs(math.atan2(x * b - y * a, x * a + y * b))
        if turn < azimuth_gap and scan.limits.dimensions > 1:
            azimuth_gap, stacked = turn, earlier
    out.gap, out.gap_beams = _log(gap), _log(gap) + out.own_spread
    out.neighbour_share = _log(gains[index] / gains[neighbour])
    out.azimuth_gap, out.rise = _log(azimuth_gap + 0.03), out.height - features[stacked].height
    out.stacked_share = _log(gains[index] / gains[stacked])

    between = 0.0
    for i in range(found):
        for j in range(i if i != index else 0):
            if j != index:
                directness = apart(i, j) / (apart(i, index) + apart(index, j))
                between = max(between, directness**8 * min(gains[i] / gains[index], gains[j] / gains[index], 1.0))
    out.between = between


@kernel
def describe(scan: Scan, pool: Pool, count: int, found: int, features: np.ndarray) -> None:
    """Fill in what the first `count` bins tell of the first `found` candidates. `features` is of type FEATURES."""
    if not found:
        return
    bins, microphones = pool.bins, scan.microphones
    weights, powers = bins[tables.WEIGHT, :count], bins[tables.POWER, :count]
    waves_per_m, onsets = bins[tables.WAVES_PER_M, :count], bins[tables.ONSET, :count]
    heights, floors = bins[tables.HEIGHT, :count], bins[tables.FLOOR, :count]
    bests, sharpnesses = bins[tables.BEST, :count], bins[tables.SHARPNESS, :count]
    scratch = np.zeros((7, count), np.float32)
    own, earlier, rival, held, votes, part, shares = (
        scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5], scratch[6]
    )  # fmt: skip

    groups = _groups(scan, bins, count)
    moment_sums, band_sums = np.empty((3, groups[0, count - 1] + 1), np.float32), np.empty((2, _BANDS), np.float32)
    _group_sums(groups[0], weights, moment_sums[0])
    _group_sums(groups[1], weights, band_sums[0])
    weight, power = _sum(weights), _sum(powers)
    for c in range(count):
        part[c] = weights[c] * max(heights[c] - floors[c], _ZERO)
        shares[c] = weights[c] / np.float32(weight)
    possible, possible_now = _sum(part), _dot(part, bins[tables.FRESH, :count])
    bin_count = 1 / (_dot(shares, shares) + _TINY)
    gains, most = np.empty(found), 0.0
    for index in range(found):
        gains[index] = _dot(weights, pool.gains[index]) + _TINY
        most = max(most, gains[index])

    for index in range(found):
        out, fits, bin_gains, gain = features[index], pool.fits[index], pool.gains[index], gains[index]
        chance = pool.candidates[index, CHANCE_GAIN] + _TINY
        out.rank, out.bin_count = index, _log(bin_count)
        out.gain_share, out.prominence = _log(gain / most), _log(gain / chance)
        out.explained_share = _log(gain / possible)
        for c in range(count):
            part[c] = weights[c] * bin_gains[c] / np.float32(gain)
        typical_gain = gain * _dot(part, part) + _TINY
        ratio = (gain * math.log(gain / chance) - gain + chance) / typical_gain if gain > chance else 0.0
        out.log_likelihood_ratio = math.log1p(ratio)
        # An update that could give far less than the candidate has is only the hush after it.
        out.fresh_share = gain * _dot(part, bins[tables.FRESH, :count]) / (possible_now + 0.04 * gain)
        out.mean_fit = _dot(shares, fits)
        noise_deviation = math.sqrt((microphones - 1) / microphones**3 / bin_count)
        out.mean_fit_sigmas = math.asinh((out.mean_fit - 1 / microphones) / noise_deviation)

        for c in range(count):
            rival[c] = earlier[c]
        for later in range(index + 1, found):
            for c in range(count if gains[later] > 0.05 * most else 0):
                rival[c] = max(rival[c], pool.fits[later, c])
        for c in range(count):
            above_floor = heights[c] - floors[c] + min((fits[c] - bests[c]) * sharpnesses[c], _ONE)
            part[c] = max(min(above_floor, (fits[c] - rival[c]) * sharpnesses[c], bin_gains[c]), _ZERO)
            vote = above_floor if above_floor > held[c] else -held[c]
            votes[c] = vote * weights[c] * (_ONE - bins[tables.HIDDEN, c]) / np.float32(most)
            held[c] = max(held[c], above_floor)
        out.exclusive_share = _dot(weights, part) / gain
        for c in range(count):
            part[c] = votes[c] * votes[c]
        _group_sums(groups[0], votes, moment_sums[1])
        _group_sums(groups[0], part, moment_sums[2])
        lead = 0.0
        for moment in range(moment_sums.shape[1]):  # a lead counts only beyond the moment's own scatter
            lead += max(moment_sums[1, moment] - 0.7 * math.sqrt(moment_sums[2, moment]), 0.0)
        out.lead = math.sqrt(lead)

        for c in range(count):
            part[c] = min(bin_gains[c] / _OWN_NATS, _ONE)
            own[c] = part[c] * weights[c]
        own_weight = _sum(own)
        out.own_share = _log(own_weight / weight)
        out.power_share, out.power_gain = _log(_dot(powers, part) / power), _log(_dot(powers, bin_gains) / power)
        _group_sums(groups[0], own, moment_sums[1])
        _group_sums(groups[1], own, band_sums[1])
        out.moment_share, out.moment_spread = _sharing(moment_sums[1], moment_sums[0])
        out.band_share, out.band_spread = _sharing(band_sums[1], band_sums[0])

        for c in range(count):  # from here on, a product with `own` is a mean over its own bins
            own[c] /= np.float32(own_weight)
            part[c] = waves_per_m[c] * waves_per_m[c]
        fit, mean_per_m, mean_square = _dot(own, fits), _dot(own, waves_per_m) + 1e-9, _dot(own, part)
        out.own_count = -_log(_dot(own, own))
        out.misfit = _log(max(1 - fit, 0.0) + 0.005)
        out.misfit_over_first = out.misfit - features[0].misfit
        out.offside = _log(max(_dot(own, bests) - fit, 0.0) + 0.003)
        out.margin, out.rival_margin = fit - _dot(own, earlier), fit - _dot(own, rival)
        out.in_phase_margin = fit - _dot(own, bins[tables.IN_PHASE, :count])
        out.telling = _dot(own, heights)
        out.waves_per_m = mean_per_m
        out.own_spread = _log(2 * math.pi * mean_per_m * scan.points[SPREAD, -1])
        out.pitch = _log(mean_per_m / (_dot(shares, waves_per_m) + 1e-9))
        out.bandwidth = _log(math.sqrt(max(mean_square / mean_per_m**2 - 1, 0.0)) + 0.01)
        out.onset = math.sqrt(_dot(own, onsets))
        out.onset_over_all = out.onset - math.sqrt(_dot(shares, onsets))
        out.hidden_share = _dot(own, bins[tables.HIDDEN, :count])
        out.bend = math.asinh(2 * math.pi * math.sqrt(mean_square) * pool.candidates[index, CURVE_M])
        _describe_place(scan, pool.candidates, gains, index, features)
        for c in range(count):
            earlier[c] = max(earlier[c], fits[c])
