"""The paper's results, reproduced."""

import re
from functools import reduce

import numpy as np
import pytest

import beamkernels
from beamkernels import counts, design

DFT = np.fft.fft(np.eye(32))


def test_the_matrix_is_the_rounded_dft():
    assert np.array_equal(beamkernels.matrix(), np.round(DFT))


def test_the_search_finds_the_matrix():
    found = design.search()
    assert np.array_equal(found.matrix, beamkernels.matrix())
    assert (found.lowest_expansion, found.highest_expansion) == (0.90, 1.30)


def test_eight_sparse_factors_multiply_to_the_matrix():
    factors = beamkernels.factors()
    assert len(factors) == 8
    assert all(np.count_nonzero(factor, axis=1).max() <= 3 for factor in factors)
    assert np.array_equal(reduce(np.matmul, factors[::-1]), np.round(DFT))


def test_all_nine_matrices_are_the_papers(shared):
    _, *parts = re.split(r"^\[(\w+)\]", (shared / "transform/matrices.txt").read_text(), flags=re.M)
    printed = {
        name: [[complex(entry) for entry in line.split()] for line in text.splitlines() if line[:1] not in ("", "#")]
        for name, text in zip(parts[::2], parts[1::2], strict=True)
    }
    assert np.array_equal(beamkernels.matrix(), printed["F"])
    for number, factor in enumerate(beamkernels.factors(), 1):
        assert np.array_equal(factor, printed[f"W{number}"])


def test_operation_counts():
    assert counts.by_stage() == [(additions, 0) for additions in (30, 30, 14, 14, 30, 14, 12, 0)]
    assert (counts.direct(), counts.fast(False), counts.fast(True)) == ((1282, 0), (144, 0), (348, 0))
    assert (counts.exact(False), counts.exact(True)) == ((156, 42), (372, 84))


@pytest.mark.parametrize(("codelet", "multiplies"), [("approx", False), ("exact", True)])
def test_only_the_exact_kernel_compiles_to_multiplications(codelet, multiplies):
    import numba

    from beamkernels.batches import batch_kernel

    fresh = numba.njit(batch_kernel(codelet, 1, 8).py_func)  # code from the cache cannot be inspected
    fresh(np.zeros(32, "c8"), np.zeros(32, "c8"), 1)
    code = fresh.inspect_llvm(fresh.signatures[0])
    assert "fadd" in code
    assert ("fmul" in code) == multiplies
