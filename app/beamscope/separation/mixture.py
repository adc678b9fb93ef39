"""Sharing out each time-frequency cell among the sources, by the pattern that it makes across the channels.

A cell's unit vector z, over C channels, follows a mixture of complex angular central Gaussians (Ito, Araki and
Nakatani, EUSIPCO 2016). Each class k has a shape B in each bin, and a guide g in each frame that says whether it can
be sounding (guided source separation: Boeddeker et al., CHiME-5 workshop 2018):

    share_k ∝ g_k / (det B_k · (zᴴ B_k⁻¹ z)^C)          B_k ∝ Σ share_k · z zᴴ / (zᴴ B_k⁻¹ z)

Both steps are linear in z zᴴ, so that is made once, and each step is one real matrix product for each bin.
"""

import numpy as np

from beamscope.frontend.csm import loaded

ROOM_GUIDE = 0.1  # the last class takes noise and late echoes; against 1 for a source that is known to sound
TINY = 1e-30  # keeps silence from dividing by zero

_EXPECTED_FRAMES = 2.0  # what the geometry counts for; it keeps a class on its own source where all sound at once
_SHAPE_LOADING = 1e-3


class MixedCells:
    """Spectra shaped (bins, frames, channels), made ready for the mixture. Weights are (bins, classes, frames)."""

    def __init__(self, spectra: np.ndarray) -> None:
        bins, frames, self._channels = spectra.shape
        self.powers = np.vecdot(spectra, spectra).real[:, None]
        units = np.ascontiguousarray(spectra / np.sqrt(self.powers.mT + TINY))
        self._products = (units[..., None] * units[..., None, :].conj()).reshape(bins, frames, -1).view(np.float32)

    def shares(self, inverses: np.ndarray, guides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each class's share of each cell, and zᴴ B⁻¹ z, for `inverted` shapes and (classes, frames) guides."""
        misfits = inverses.reshape(*inverses.shape[:2], -1).view(np.float32) @ self._products.mT
        np.maximum(misfits, _SHAPE_LOADING / self._channels, out=misfits)  # only a silent cell is below this
        shares = np.exp(-self._channels * np.log(misfits)) * guides
        shares /= shares.sum(axis=1, keepdims=True) + TINY
        return shares, misfits

    def summed(self, weights: np.ndarray) -> np.ndarray:
        """Return Σ weight · z zᴴ, shaped (bins, classes, channels, channels)."""
        return (weights @ self._products).view(np.complex64).reshape(*weights.shape[:2], self._channels, -1)

    def shapes(self, shares: np.ndarray, misfits: np.ndarray) -> np.ndarray:
        """Return the shapes that fit these shares best. Each one's trace is the number of cells that it holds."""
        return of_unit_trace(self.summed(shares / misfits)) * shares.sum(axis=2)[..., None, None]


def of_unit_trace(matrices: np.ndarray) -> np.ndarray:
    return matrices / (np.einsum("...cc->...", matrices).real[..., None, None] + TINY)


def inverted(expected: np.ndarray, measured: np.ndarray | float = 0.0) -> np.ndarray:
    """Join the shapes that the geometry expects with the measured ones, and invert them, scaled to det B = 1."""
    channels = expected.shape[-1]
    shapes = of_unit_trace(_EXPECTED_FRAMES * expected + measured).reshape(-1, channels, channels)
    shapes = loaded(shapes, _SHAPE_LOADING / channels)
    scales = np.exp(np.linalg.slogdet(shapes)[1] / channels)
    return (np.linalg.inv(shapes) * scales[:, None, None]).reshape(expected.shape)
