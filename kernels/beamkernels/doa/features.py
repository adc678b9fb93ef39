"""What is known of each candidate, for the detector to judge by.

A candidate's *own bins* are those that it explains better than all earlier ones do. A source has moments to itself,
which its echo has not, and shares its frequencies with others, which what is left of a misfit source does not.
"""

import math

import numpy as np

from beamkernels.doa.tables import (
    BEST,
    BIN_ROWS,
    CHANCE_GAIN,
    COHERENCE,
    CURVE_M,
    FLOOR,
    FRAME,
    FRAME_LEVEL,
    FRESH,
    GAIN,
    HEIGHT,
    HIDDEN,
    IN_PHASE,
    LEVEL,
    ONSET,
    OWN_NATS,
    POWER,
    RECENCY,
    SHARPNESS,
    SPREAD,
    UNEVENNESS,
    WAVES_PER_M,
    WEIGHT,
    WOBBLE,
    Limits,
    Pool,
    Scan,
    X,
    Y,
    Z,
)  # fmt: skip
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, on_stack, vector_code

# Shares and ratios marked "log" are natural logarithms.
_OF_BINS = {
    "rank": "how many candidates came before it",
    "bin_count": "log: how many bins of equal weight the pool is worth",
    "gain_share": "log: its gain over the highest",
    "prominence": "log: its gain over the mean direction's",
    "log_likelihood_ratio": "log of 1 + this, against chance, as if bins gave their gains like a Poisson process",
    "lead": "root: by how much it outweighs all earlier ones in the moments in which it does, over the highest gain",
    "mean_fit": "the mean beam power of all bins toward it",
    "mean_fit_sigmas": "asinh: by how many deviations that exceeds what uncorrelated noise gives",
    "own_share": "log: its own bins' share of the weight",
    "own_count": "log: how many of equal weight they are worth",
    "power_gain": "log: its mean gain, with the bins weighted by their power",
    "misfit": "log: 1 less its own bins' beam power",
    "misfit_over_first": "the same, less the first candidate's",
    "offside": "log: what they lose against their own best directions",
    "margin": "by how much they fit it better than the earlier candidates",
    "in_phase_margin": "the same against sound that reaches all microphones at once",
    "telling": "their mean highest log-likelihood",
    "moment_share": "their mean share of the moments that they lie in",
    "moment_spread": "over what part of the time they are spread",
    "own_moments": "log: how many moments of equal weight they fill",
    "band_share": "their mean share of the bands that they lie in",
    "band_spread": "over what part of the bands they are spread",
    "own_spread": "log: the rms radians by which a wave of their mean frequency can differ over the array",
    "pitch": "log: their mean frequency over that of all bins",
    "bandwidth": "log: the deviation of their frequencies over the mean",
    "onset": "root: their mean onset weight",
    "onset_over_all": "the same, less that of all bins",
    "coherence": "their mean coherence with the bins beside them",
    "unevenness": "log: by how much the microphones' amplitudes differ in them, which is little in one wave",
    "unevenness_over_all": "the same, less that of all bins",
    "wobble": "root: by what share their frequencies' powers wobble, which is little in a hum",
    "recency": "how little they have faded: a source that moves leaves the older ones behind",
    "fresh_share": "its share of what the latest update could have given",
    "hidden_share": "the share of subspace components among them",
    "frame_level": "their frames' mean log power, less the highest of any candidate: an echo's are quiet",
    "frame_level_over_all": "the same, less that of all bins",
    "level": "their own mean log power, less the highest of any candidate",
    "height": "the sine of its elevation over the array's line or plane, or over the horizon",
    "bend": "asinh: the rms radians by which its wavefront departs from a plane",
    "gap": "log: its distance from the nearest earlier candidate, in direction cosines",
    "neighbour_share": "log: its gain over that one's",
    "recency_over_neighbour": "its recency, less that one's",
    "azimuth_gap": "log: the radians of azimuth to the earlier candidate that is nearest in azimuth",
    "rise": "its height less that one's",
    "stacked_share": "log: its gain over that one's",
    "crowding": "the share of the gain around it that other candidates have, earlier or later",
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
    "background": "1 if a background has been learnt",
}
_OF_RECORDING = {
    "whole": "1 for a whole recording; in a stream, it and all below are 0",
    "stretch": "5 × log: how many times as large as it is the array seems",
    "by_power": "1 if it was sought where power was unexplained",
    "only_sighted": "1 if only the stream found it",
    "together": "the highest correlation in time of its own bins with an earlier candidate's",
    "following": "the same, a little after that one's",
    "lasting": "their correlation with themselves a little later",
    "sightings": "log of 1 + the tenths of a second for which the stream suspected a source there, by its probability",
    "sighting_share": "root: that time over the time of the most often detected candidate",
    "sighted_throughout": "root: that time over the recording's",
    "sighted_alone": "the share of that time in which the stream found nothing likelier",
    "mean_sighting": "the mean log-odds of those detections",
    "best_sighting": "their highest log-odds",
    "sighting_scatter": "log: their rms distance from it, over the most that is allowed",
}
_NOT_JUDGED = {
    "waves_per_m": "the mean of 1 / λ over its own bins",
}
INPUTS = [*_OF_BINS, *_OF_SETTING, *_OF_RECORDING]
FEATURES = np.dtype([(name, np.float32) for name in (*INPUTS, *_NOT_JUDGED)])

_MOMENT_BINS = 32  # a moment is the fewest whole frames that hold so many
_BANDS = 12
_AROUND = 0.3  # in direction cosines
_TINY = 1e-30
# Rows of `state`, the pool's scratch. Over the candidates so far: each bin's best beam power, and its highest
# log-likelihood above the floor. For the present one: the weight by which the bin is its own, and its vote for it
# against the earlier ones.
_EARLIER, _HELD, _OWN, _VOTE = range(4)
_BAND_WEIGHTS, _MOMENT_WEIGHTS = range(4, 6)  # and each band's and each moment's weight
_BAND, _MOMENT_STARTS = range(2)  # the pool's lists: each bin's band, and each moment's first bin
_SUMS = 21


def _store_sums(totals: list[Variable], sums: Memory) -> None:
    for place, total in enumerate(totals):
        sums.store(place, across(total.get(), "__add__").pick([0]))


@vector_code
def _sum_pool(bins: Memory, capacity: Index, blocks: Index, sums: Memory) -> None:
    """Take the sums that are the same for every candidate."""
    totals = [Variable(bins.zeros()) for _ in range(8)]
    for block in loop(blocks):
        row = [bins.load(capacity * index + block * LANES) for index in range(BIN_ROWS)]
        weight = row[WEIGHT]
        possible = weight * (row[HEIGHT] - row[FLOOR]).maximum(0)
        terms = (
            weight, weight * weight, row[POWER], possible * row[FRESH],
            weight * row[WAVES_PER_M], weight * row[ONSET], weight * row[FRAME_LEVEL], weight * row[UNEVENNESS],
        )  # fmt: skip
        for total, term in zip(totals, terms, strict=True):
            total.set(total.get() + term)
    _store_sums(totals, sums)


@vector_code
def _sum_candidate(
    bins: Memory, capacity: Index, blocks: Index, fits: Memory, gains: Memory, state: Memory, stride: Index,
    sums: Memory,
) -> None:  # fmt: skip
    """Take one candidate's sums, and move `state` on."""
    totals = [Variable(bins.zeros()) for _ in range(_SUMS)]
    for block in loop(blocks):
        at = block * LANES
        row = [bins.load(capacity * index + at) for index in range(BIN_ROWS)]
        earlier, held = (state.load(stride * index + at).now() for index in (_EARLIER, _HELD))
        weight, fit, gain = row[WEIGHT], fits.load(at), gains.load(at)
        above_floor = row[HEIGHT] - row[FLOOR] + ((fit - row[BEST]) * row[SHARPNESS]).minimum(1)
        own, weighted_gain = (gain * (1 / OWN_NATS)).minimum(1) * weight, weight * gain
        given = weighted_gain.maximum(own * above_floor)  # its own bins give it what they gave a neighbour too
        terms = (
            weighted_gain * weighted_gain, given * row[FRESH], weight * fit, row[POWER] * gain,
            own, own * own, own * fit, own * row[BEST], own * earlier, own * row[IN_PHASE],
            own * row[HEIGHT], own * row[WAVES_PER_M], own * row[WAVES_PER_M] * row[WAVES_PER_M], own * row[ONSET],
            own * row[HIDDEN], own * row[LEVEL], own * row[FRAME_LEVEL], own * row[COHERENCE], own * row[UNEVENNESS],
            own * row[WOBBLE], own * row[RECENCY],
        )  # fmt: skip
        for total, term in zip(totals, terms, strict=True):
            total.set(total.get() + term)

        leads = fit.like(0.5).with_sign_of(above_floor - held) + 0.5
        vote = (leads * (above_floor + held) - held) * weight * (-row[HIDDEN] + 1)
        for index, value in enumerate((earlier.maximum(fit), held.maximum(above_floor), own, vote)):
            state.store(stride * index + at, value)
    _store_sums(totals, sums)


@part
def _log(ratio: float) -> float:
    return math.log(max(ratio, 1e-4))


@part
def _group(pool: Pool, count: int, limits: Limits) -> int:
    """Sort the bins into bands and moments, and sum their weights. Return the number of moments."""
    bins, state, bands, starts = pool.bins, pool.scratch, pool.lists[_BAND], pool.lists[_MOMENT_STARTS]
    lowest, scale = np.float32(limits.lowest_per_m), np.float32(1 / (limits.highest_per_m - limits.lowest_per_m))
    for c in range(count):
        place = max(bins[WAVES_PER_M, c] - lowest, np.float32(0)) * scale
        bands[c] = min(np.int32(np.float32(_BANDS) * np.sqrt(place)), np.int32(_BANDS - 1))
    _sum_bands(bands, bins[WEIGHT], count, state[_BAND_WEIGHTS])
    moments = start = 0
    while start < count:
        stop = min(start + _MOMENT_BINS, count)
        while stop < count and bins[FRAME, stop] == bins[FRAME, stop - 1]:
            stop += 1
        state[_MOMENT_WEIGHTS, moments] = _sums(bins[WEIGHT], start, stop)[0]
        starts[moments], starts[moments + 1] = start, stop
        moments, start = moments + 1, stop
    return moments


@part
def _sums(values: np.ndarray, start: int, stop: int) -> tuple[float, float]:
    """Return the sum of a stretch of values, and that of their squares."""
    total = squares = 0.0
    for c in range(np.uint64(start), np.uint64(stop)):
        value = float(values[c])
        total, squares = total + value, squares + value * value
    return total, squares


@part
def _sum_bands(bands: np.ndarray, values: np.ndarray, count: int, sums: np.ndarray) -> None:
    for band in range(_BANDS):
        sums[band] = 0
    for c in range(count):
        sums[bands[c]] += values[c]


@part
def _sharing(state: np.ndarray, lists: np.ndarray, count: int, moments: int) -> tuple[float, float, float, float]:
    """Return the own bins' mean share of their moments, how many they fill, their share of their bands, and the lead.

    That is the sum of the moments' votes, as far as each passes its own scatter.
    """
    in_moments = in_bands = lead = 0.0
    total, total_squared, by_band = _TINY, _TINY, on_stack(_BANDS)
    for moment in range(moments):
        start, stop = np.int64(lists[_MOMENT_STARTS, moment]), np.int64(lists[_MOMENT_STARTS, moment + 1])
        (own, _), (votes, squares) = _sums(state[_OWN], start, stop), _sums(state[_VOTE], start, stop)
        in_moments += own * own / (state[_MOMENT_WEIGHTS, moment] + _TINY)
        lead += max(votes - 0.7 * math.sqrt(squares), 0.0)
        total, total_squared = total + own, total_squared + own * own
    _sum_bands(lists[_BAND], state[_OWN], count, by_band)
    for band in range(_BANDS):
        in_bands += by_band[band] / (state[_BAND_WEIGHTS, band] + _TINY) * by_band[band]
    return in_moments / total, max(total * total / total_squared, 1.0), in_bands / total, lead


@part
def _apart(candidates: np.ndarray, one: int, other: int) -> float:
    squared = 1e-12
    for axis in range(3):
        squared += (candidates[one, axis] - candidates[other, axis]) ** 2
    return math.sqrt(squared)


@part
def _describe_place(candidates: np.ndarray, found: int, index: int, dimensions: float, features: np.ndarray) -> None:
    """Fill in where a candidate lies among the others."""
    out, x, y, gain = features[index], candidates[index, X], candidates[index, Y], candidates[index, GAIN]
    out.height = candidates[index, Z] if dimensions == 3 else math.sqrt(max(1 - x * x - y * y, 0.0))
    gap, azimuth_gap, neighbour, stacked = 2.0, math.pi, index, index
    for earlier in range(index):
        distance = _apart(candidates, index, earlier)
        if distance < gap:
            gap, neighbour = distance, earlier
        a, b = candidates[earlier, X], candidates[earlier, Y]
        turn = abs(math.atan2(x * b - y * a, x * a + y * b))
        if turn < azimuth_gap and dimensions > 1:
            azimuth_gap, stacked = turn, earlier
    out.gap = _log(gap)
    out.neighbour_share = _log(gain / candidates[neighbour, GAIN])
    out.recency_over_neighbour = out.recency - features[neighbour].recency
    out.azimuth_gap = _log(azimuth_gap + 0.03)
    out.rise = out.height - features[stacked].height
    out.stacked_share = _log(gain / candidates[stacked, GAIN])

    around, out.between = 0.0, 0
    for i in range(found):
        around += candidates[i, GAIN] / (1 + (_apart(candidates, i, index) / _AROUND) ** 4)
        for j in range(i):
            if i != index and j != index:
                directness = _apart(candidates, i, j) / (_apart(candidates, i, index) + _apart(candidates, index, j))
                rivalry = min(min(candidates[i, GAIN], candidates[j, GAIN]) / gain, 1.0)
                out.between = max(out.between, directness**8 * rivalry)
    out.crowding = 1 - gain / around


@part
def describe(scan: Scan, pool: Pool, count: int, found: int, features: np.ndarray) -> None:
    """Fill in what the first `count` bins tell of the first `found` candidates. `features` is of type FEATURES."""
    bins, candidates, microphones, limits = pool.bins, pool.candidates, scan.microphones, scan.limits
    capacity, blocks = bins.shape[1], -(-count // LANES)
    state, sums, moments = pool.scratch, on_stack(_SUMS), _group(pool, count, limits)
    _sum_pool(bins, capacity, blocks, sums)
    weight, weight_squared, power, possible_now, waves_per_m, onset, all_frame_level, all_unevenness = sums[:8]
    bin_count = weight * weight / (weight_squared + _TINY)

    most = _TINY
    for index in range(found):
        most = max(most, candidates[index, GAIN])
    for c in range(blocks * LANES):
        state[_EARLIER, c] = state[_HELD, c] = 0

    loudest = loudest_frames = math.log(_TINY)
    for index in range(found):
        _sum_candidate(bins, capacity, blocks, pool.fits[index], pool.gains[index], state, state.shape[1], sums)
        gain_squared, fresh_gain, all_fit, power_gain, own, own_squared = sums[:6]
        for place in range(6, _SUMS):  # the rest become means over its own bins
            sums[place] /= own + _TINY
        fit, best, earlier, in_phase, height, own_per_m, own_square, own_onset, hidden = sums[6:15]
        moment_share, own_moments, band_share, lead = _sharing(state, pool.lists, count, moments)
        out, gain, chance = features[index], candidates[index, GAIN], candidates[index, CHANCE_GAIN] + _TINY

        out.rank = index
        out.bin_count = _log(bin_count)
        out.gain_share = _log(gain / most)
        out.prominence = _log(gain / chance)
        surprise = gain * math.log(max(gain / chance, 1.0)) - max(gain - chance, 0.0)
        out.log_likelihood_ratio = _log(1 + surprise * gain / (gain_squared + _TINY))
        out.lead = math.sqrt(lead / most)
        out.mean_fit = all_fit / (weight + _TINY)
        noise_deviation = math.sqrt((microphones - 1) / microphones**3 / bin_count)
        out.mean_fit_sigmas = math.asinh((out.mean_fit - 1 / microphones) / noise_deviation)
        # An update that could give far less than it and the best candidate have is only the hush after them.
        out.fresh_share = fresh_gain / (possible_now + 0.1 * math.sqrt(gain * most))

        own_share = own / (weight + _TINY)
        out.own_share = _log(own_share)
        out.own_count = -_log(own_squared / (own * own + _TINY))
        out.power_gain = _log(power_gain / (power + _TINY))
        out.misfit = _log(max(1 - fit, 0.0) + 0.005)
        out.misfit_over_first = out.misfit - features[0].misfit
        out.offside = _log(max(best - fit, 0.0) + 0.003)
        out.margin = fit - earlier
        out.in_phase_margin = fit - in_phase
        out.telling = height
        out.moment_share = moment_share
        out.moment_spread = own_share / (out.moment_share + _TINY)
        out.own_moments = _log(own_moments)
        out.band_share = band_share
        out.band_spread = own_share / (out.band_share + _TINY)

        out.waves_per_m = own_per_m
        out.own_spread = _log(2 * math.pi * own_per_m * scan.points[SPREAD, -1])
        out.pitch = _log(own_per_m * weight / (waves_per_m + _TINY))
        out.bandwidth = _log(math.sqrt(max(own_square / (own_per_m * own_per_m + _TINY) - 1, 0.0)) + 0.01)
        out.onset = math.sqrt(own_onset)
        out.onset_over_all = out.onset - math.sqrt(onset / (weight + _TINY))
        out.hidden_share = hidden
        out.bend = math.asinh(2 * math.pi * math.sqrt(own_square) * candidates[index, CURVE_M])
        out.level, out.frame_level, out.coherence, unevenness, out.wobble, out.recency = sums[15:]
        out.unevenness = _log(unevenness + 0.05)
        out.unevenness_over_all = out.unevenness - _log(all_unevenness / (weight + _TINY) + 0.05)
        out.frame_level_over_all = (out.frame_level - all_frame_level / (weight + _TINY)) * (own > 0)
        if own > 0:
            loudest, loudest_frames = max(loudest, out.level), max(loudest_frames, out.frame_level)
        _describe_place(candidates, found, index, limits.dimensions, features)

    for index in range(found):
        if features[index].waves_per_m:  # or it has no bins of its own
            features[index].level -= loudest
            features[index].frame_level -= loudest_frames
