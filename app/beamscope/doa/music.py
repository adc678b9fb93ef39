"""Multiple signal classification: how nearly each direction's wave lies among the strong modes.

    P(v) = Σ over bins of say · min Q / Q(v),    Q(v) = |a|² − |Eᴴ·a|² + ε

E holds the eigenvectors of a bin's CSM that stand above its noise, and a is the wave from v, of unit energy.
The says add up to 1. Schmidt, "Multiple emitter location and signal parameter estimation", IEEE Trans. Antennas and
Propagation 34 (1986). Scaling each bin to its own peak follows Salvati, Drioli and Foresti, "Incoherent frequency
fusion for broadband steered response power algorithms in noisy environments", IEEE Signal Processing Letters 21 (2014).
"""

import numpy as np

from beamkernels.beamforming.steering import Scanner
from beamkernels.doa.modes import strongest_modes
from beamkernels.frontend.floors import FAR_LEAKAGE
from beamscope.doa.adaptive import TINY, Adaptive, Csms, Terms
from beamscope.frontend.statistics import Statistics

_NEAREST = 2e-3  # ε; it limits a peak's height, so that no grid can miss it
_MOST_MODES = 8  # in one bin, unless more sources are asked for
_WEAKEST_MODE = 0.005  # of a bin's strongest; what is weaker may be only that one's spread over the bin's width
_EDGE_MARGIN = 1.1  # with few microphones, noise strays this far beyond its limit
_LONE_MODE = 0.95  # of a bin's power: a first mode that holds this much counts, however few the frames
_DOUBTFUL_BIN = 0.005  # the say of a bin in which no mode stands out, so that plain noise still has a spectrum


class Music(Adaptive):
    def terms(self, statistics: Statistics) -> Terms:
        csms = self.csms(statistics)
        modes, orders = self._signal_modes(csms, statistics.effective_frames)
        signals, live_share = self.at_microphones(modes, csms.live), np.float32(csms.live.mean())
        everything = self.reduced.signals * csms.live if self.reduced else None

        def distances(scanner: Scanner, bins: slice) -> np.ndarray:
            energies = live_share if everything is None else scanner(everything[bins])  # |a|²
            values = scanner(signals[bins])  # a map of every bin is large, so it is worked on in place
            return np.maximum(np.subtract(energies + _NEAREST, values, out=values), _NEAREST, out=values)

        return Terms(distances, _says(orders, csms.powers), _NEAREST, scaled=True)

    def _signal_modes(self, csms: Csms, frames: float) -> tuple[np.ndarray, np.ndarray]:
        """Return E as rows, at least one in each bin and then zeros, and how many really stand out."""
        count, settings = int(csms.live.sum()), self.plan.settings
        most = settings.source_count or min(max(count // 2, 2), _MOST_MODES)
        most = max(min(most + len(settings.ignored_sectors_deg), count - 1), 1)
        strengths, modes = strongest_modes(csms.packed, csms.scales, most)
        dimensions = np.minimum(self.reduced.dimensions[:, None], count) if self.reduced else np.array([[count]])
        orders = _orders(strengths / len(csms.live), dimensions, frames)
        used = np.arange(max(orders.max(), 1)) < np.maximum(orders, 1)[:, None]
        return modes[:, : used.shape[1]] * used[:, :, None], orders


def _orders(shares: np.ndarray, dimensions: np.ndarray, frames: float) -> np.ndarray:
    """Count each bin's modes that stand above noise, given their shares of its power, strongest first.

    Over N frames, the eigenvalues of white noise in D dimensions stay below (1 + √(D/N))² times their mean:
    Marchenko and Pastur (1967). Each mode is tried as the strongest of such noise, with those before it taken out.
    """
    before = np.arange(shares.shape[1])
    left = np.maximum(dimensions - before, 1)
    means = (1 - shares.cumsum(axis=1) + shares) / left
    edges = _EDGE_MARGIN * (1 + np.sqrt(left / np.maximum(frames - before, 1))) ** 2
    edges[:, :1] = np.minimum(edges[:, :1], _LONE_MODE * dimensions)
    strong = (shares > edges * means) & (shares > _WEAKEST_MODE * shares[:, :1]) & (left > 1)
    return (strong * (before + 1)).max(axis=1)


def _says(orders: np.ndarray, powers: np.ndarray) -> np.ndarray:
    says = np.where(orders > 0, 1, _DOUBTFUL_BIN) * (powers > FAR_LEAKAGE * powers.max())
    # Beside a tone, a bin holds that tone's phases at the wrong frequency, and would peak a few degrees off.
    beside = np.pad(powers, 1)
    says *= np.minimum(powers / (np.maximum(beside[:-2], beside[2:]) + TINY), 1)
    return says / (says.sum() + TINY)
