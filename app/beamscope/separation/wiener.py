"""A source's filter: from its measured covariance, or from the geometry where that is the better guide."""

from typing import NamedTuple

import numpy as np

from beamscope.frontend.csm import loaded, traces
from beamscope.separation.mixture import TINY, of_unit_trace

_LOADING = 1e-6  # of a bin's power
_DRY = 0.02  # the share of diffuse sound at which plane waves describe a scene as well as the masks do
_STEADY, _SPARSE = 2.0, 3.0  # mean(power²) / mean(power)²: steady noise gives 1 to 2, and speech far more
_LEAST_SHARE = 1e-4  # of a bin's power; less cannot be measured


class Modelled(NamedTuple):
    """What plane waves and diffuse sound make of a covariance."""

    own: np.ndarray
    rest: np.ndarray
    trust: np.ndarray  # from 0 to 1 in each bin


def modelled(total: np.ndarray, peakiness: np.ndarray, waves: np.ndarray, room: np.ndarray) -> Modelled:
    """Split `total` as R = Σ p·a aᴴ + d·Γ, for unit `waves` a, shaped (bins, sources, channels), and the `room` Γ.

    The first wave is the source's own. Rivals are left out from the last, until a channel is spare to check the fit.

    Masks need each cell to belong to one source. Steady sounds share them all, and so do any sounds a little. So the
    model is trusted where the sound is steady, and where nearly all of it lies within the waves' span.
    """
    waves = waves[:, : max(total.shape[1] - 1, 2)]
    own = np.arange(waves.shape[1]) == 0
    columns, shape = waves.mT, of_unit_trace(total)
    unmixing = np.linalg.solve(loaded(waves.conj() @ columns, _LEAST_SHARE), waves.conj())
    outside = np.eye(total.shape[1], dtype=np.float32) - columns @ unmixing
    unexplained, unexplained_room = (np.abs(traces(outside @ each @ outside)) for each in (shape, room))
    diffuse = np.minimum((unexplained + _LEAST_SHARE) / (unexplained_room + TINY), 1)
    echoes = diffuse[:, None, None] * room
    powers = np.clip(np.vecdot(unmixing, unmixing @ (shape - echoes)).real, _LEAST_SHARE, 1)
    wanted, rivals = ((columns * (powers * which)[:, None]) @ waves.conj() for which in (own, ~own))
    trust = np.maximum(1 / (1 + (diffuse / _DRY) ** 2), np.clip((_SPARSE - peakiness) / (_SPARSE - _STEADY), 0, 1))
    scale = traces(total)[:, None, None]
    return Modelled(scale * wanted, scale * (rivals + echoes), trust.astype(np.float32))


def wiener_weights(own: np.ndarray, rest: np.ndarray, model: Modelled) -> np.ndarray:
    """Return w, shaped (bins, channels), such that wᴴx is the source as the first channel has it.

    This is the multichannel Wiener filter, w = (R_own + R_rest)⁻¹ R_own e₁. For one plane wave it is MVDR (Souden,
    Benesty and Affes, 2010) with a gain in each bin; in a room it also keeps the voice's early echoes.
    """
    trust = model.trust[:, None, None]
    own, rest = own + trust * (model.own - own), rest + trust * (model.rest - rest)
    total = (own + rest).astype(complex)
    weights = np.linalg.solve(loaded(total, _LOADING * traces(total) + TINY), own[..., :1])
    return weights[..., 0].astype(np.complex64)
