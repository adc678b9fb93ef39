"""The cross-spectral matrix (CSM): the covariance of the microphones in each frequency bin.

CSMs are shaped (bins, microphones, microphones). Those that are averaged are packed: see `beamkernels`' `triangles`.
"""

import numpy as np
from numpy.typing import ArrayLike

from beamkernels.beamforming.triangles import from_matrices, triangles

# Of the middle microphone's power. Leaving out a sound microphone costs little, and calling it dead misleads.
_WEAK_SHARE = 0.01  # left out of adaptive weights: 20 dB is more than sensitivity or shadowing explains
DEAD_SHARE = 1e-3  # reported as dead: a tone's standing wave seldom has a deeper node
_MOST_FRAMES = 128  # for our own kernel; BLAS is faster with more, such as I/Q has


def csm(snapshots: np.ndarray) -> np.ndarray:
    """Return the mean of x·xᴴ over snapshots shaped (frames, microphones, bins)."""
    columns = np.ascontiguousarray(snapshots.transpose(2, 1, 0))
    return columns @ (columns.conj() * np.float32(1 / len(snapshots))).mT


def packed_csm(snapshots: np.ndarray) -> np.ndarray:
    return triangles(snapshots) if len(snapshots) <= _MOST_FRAMES else from_matrices(csm(snapshots))


def traces(csms: np.ndarray) -> np.ndarray:
    """Return each bin's power, summed over the microphones."""
    return np.einsum("bmm->b", csms).real


def live_microphones(powers: np.ndarray) -> np.ndarray:
    """Tell from each microphone's power which of them carry sound. In silence, all count as alive."""
    heard = np.sort(powers[powers > 0])
    return powers >= (_WEAK_SHARE * heard[(len(heard) - 1) // 2] if len(heard) else 0)


def loaded(csms: np.ndarray, loading: ArrayLike) -> np.ndarray:
    """Return R + loading·I, with one loading or one for each bin: as if each microphone had that much noise more."""
    identity = np.eye(csms.shape[1], dtype=np.float32)
    return csms + np.reshape(loading, (-1, 1, 1)).astype(csms.real.dtype) * identity
