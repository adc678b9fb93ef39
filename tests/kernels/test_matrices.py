"""The matrix kernels, against LAPACK."""

import numpy as np
import pytest

from beamkernels.beamforming.triangles import from_matrices
from beamkernels.doa.cholesky import inverse_roots
from beamkernels.doa.modes import strongest_modes


def hermitian(count, strengths):
    """Matrices with these eigenvalues, and their eigenvectors as columns."""
    size = len(strengths)
    columns = np.linalg.qr(np.random.default_rng(size).standard_normal((count, size, size, 2)) @ [1, 1j]).Q
    return (columns * strengths @ columns.conj().mT).astype("c8"), columns


@pytest.mark.parametrize(("count", "size"), [(1, 1), (3, 2), (37, 7), (17, 64)])
def test_inverse_roots(count, size):
    matrices, _ = hermitian(count, size * 0.1 ** np.arange(size))
    scales, loadings = np.linspace(1, 2, count), np.linspace(0.01, 0.05, count)
    wanted = np.linalg.inv(
        np.linalg.cholesky(scales[:, None, None] * matrices + loadings[:, None, None] * np.eye(size))
    )
    np.testing.assert_allclose(inverse_roots(from_matrices(matrices), scales, loadings), wanted, atol=1e-3)


def test_only_a_matrix_with_no_root_is_marked():
    matrices = np.array([np.eye(3), np.diag([1, -1, 1]), np.diag([1, 1, 0]), np.eye(3)])
    assert np.isfinite(inverse_roots(from_matrices(matrices), np.ones(4), np.zeros(4))[:, -1, -1]).tolist() == [
        1,
        0,
        0,
        1,
    ]


@pytest.mark.parametrize("size", [3, 10, 11, 64])
def test_strongest_modes(size):
    matrices, columns = hermitian(19, [20, 2, 0.2, *np.linspace(0.01, -0.01, size - 3)])
    values, rows = strongest_modes(from_matrices(matrices), np.full(19, 0.5), 3)
    np.testing.assert_allclose(values, [[10, 1, 0.1]] * 19, rtol=1e-3)
    np.testing.assert_allclose(np.abs(rows.conj() @ columns[..., :3]), [np.eye(3)] * 19, atol=2e-3)


@pytest.mark.parametrize("size", [4, 32])
def test_modes_of_identical_channels_and_of_silence(size):
    packed = from_matrices(np.array([np.ones((size, size)), np.zeros((size, size))]))
    values, rows = strongest_modes(packed, np.ones(2), 2)
    np.testing.assert_allclose(values, [[size, 0], [0, 0]], atol=1e-3 * size)
    np.testing.assert_allclose(np.abs(rows[0, 0]), size**-0.5, rtol=1e-3)
    assert np.isfinite(rows).all()
