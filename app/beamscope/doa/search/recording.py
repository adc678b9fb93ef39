"""What only a whole recording's bins can tell. `bins` is the table whose rows `beamkernels.doa.tables` names."""

import numpy as np

from beamkernels.doa.tables import FRAME, GAIN, HIDDEN, OWN_NATS, WAVES_PER_M, WEIGHT
from beamkernels.frontend import sampling
from beamscope.doa.search.pool import Pool
from beamscope.frontend.selection import Bins

_STRETCHES = 1.08 ** np.array([0, 1, -1, 2, 3, 4])
_AS_DESCRIBED = 1.05  # favours the first: a larger array's sharper beams gain a little more from any wave
_SATURATION = 3  # times its usual weight: the most that one frequency is worth
_MOST_MOMENTS = 320  # in a longer recording they grow, so that each still holds some bins
_TINY = 1e-30


def is_round(positions_m: np.ndarray) -> bool:
    """Whether every wave tells the array's size. To a flatter array, a wrong size looks like another direction."""
    thinnest, _, widest = np.linalg.eigvalsh(np.cov(positions_m.T))
    return bool(2 * thinnest > widest)


def stretched(bins: Bins, stretch: float) -> Bins:
    """Return them as an array so many times as large would hear them, which is as if the waves were shorter."""
    labels = bins.labels.copy()
    labels[:, sampling.WAVES_PER_M] *= stretch
    return bins._replace(labels=labels)


def best_stretch(pool: Pool, bins: Bins, values: np.ndarray, muted: np.ndarray) -> float:
    """Return how much larger than it is a round array seems: sound takes a longer way round its body."""
    few = slice(None, None, len(_STRETCHES))  # so that all trials together cost one search
    bins, gains = bins._replace(labels=bins.labels[few]), []
    for stretch in _STRETCHES:
        pool.add(stretched(bins, stretch), values[..., few], 0.0, muted)
        gains.append(pool.search(3, 0.0)[:, GAIN].sum())
        pool.clear()
    gains[0] *= _AS_DESCRIBED
    return float(_STRETCHES[np.argmax(gains)])


def discount_repeats(bins: np.ndarray, waves_per_m: np.ndarray, trust: np.ndarray) -> None:
    """Weigh a busy frequency's bins less. The frequencies are listed, with the trust that their weights hold.

    A room bends each frequency's wave in its own fixed way, so bins of one frequency repeat one error, and n of them
    are worth n / (1 + n / saturation). Otherwise a hum would outvote everything beside it.
    """
    frequencies = np.searchsorted((waves_per_m[1:] + waves_per_m[:-1]) / 2, bins[WAVES_PER_M])
    heard = bins[WEIGHT] * (1 - bins[HIDDEN])
    totals = np.bincount(frequencies, heard, len(waves_per_m))
    usual = trust * totals.sum() / trust.sum()
    shares = 1 / (1 + totals / (_SATURATION * usual + _TINY))[frequencies]
    bins[WEIGHT] *= np.where(bins[HIDDEN], heard @ shares / (heard.sum() + _TINY), shares)


def describe_timing(bins: np.ndarray, gains: np.ndarray, features: np.ndarray) -> None:
    """Fill in how each candidate comes and goes with the earlier ones, as an echo does. `gains` has a row for each."""
    frames = bins[FRAME] - bins[FRAME].min()
    moments = (frames // (frames.max() // _MOST_MOMENTS + 1)).astype(int)
    owned = np.minimum(gains / OWN_NATS, 1) * bins[WEIGHT] * (1 - bins[HIDDEN])
    envelopes = np.sqrt([np.convolve(np.bincount(moments, own), [1, 4, 6, 4, 1]) for own in owned])
    envelopes -= envelopes.mean(axis=1, keepdims=True)
    envelopes /= np.linalg.norm(envelopes, axis=1, keepdims=True) + _TINY
    is_earlier, described = np.tri(len(gains), k=-1, dtype=bool), features[: len(gains)]
    described["together"] = (envelopes @ envelopes.T).max(axis=1, where=is_earlier, initial=-1)
    described["following"] = (envelopes[:, 2:] @ envelopes[:, :-2].T).max(axis=1, where=is_earlier, initial=-1)
    described["lasting"] = np.vecdot(envelopes[:, 4:], envelopes[:, :-4])
