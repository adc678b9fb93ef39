import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamkernels import adft32, adft32_int16, dft32

DFT = np.fft.fft(np.eye(32))
ROUNDED = np.round(DFT)


def product(matrix, x, axis):
    return np.moveaxis(np.tensordot(matrix, x, (1, axis)), 0, axis)


def whole_numbers(shape, dtype, seed=0):
    real, imaginary = np.random.default_rng(seed).integers(0, 100, (2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


@settings(deadline=None, derandomize=True, database=None, max_examples=300)
@given(
    before=st.lists(st.integers(0, 19), max_size=2),
    after=st.lists(st.integers(0, 19), max_size=2),
    dtype=st.sampled_from(["f2", "f4", "f8", "c8", "c16", "i1", "u1", "i2", ">i2", "i4", "i8", "?", ">f4"]),
    layout=st.sampled_from(["C", "F", "reversed", "strided", "read-only"]),
)
def test_any_axis_type_and_layout(before, after, dtype, layout):
    x, axis = whole_numbers((*before, 32, *after), dtype), len(before)
    x = {"F": np.asfortranarray(x), "reversed": x[::-1], "strided": x.repeat(2, -1)[..., ::2]}.get(layout, x)
    x.flags.writeable = layout != "read-only"
    assert np.array_equal(adft32(x, axis), product(ROUNDED, x, axis))
    np.testing.assert_allclose(dft32(x, axis), product(DFT, x, axis), atol=2e-3)


@pytest.mark.parametrize("shape", [(32, 1024), (32, 1500), (3, 32, 515), (1027, 32)])
@pytest.mark.parametrize("dtype", ["c8", "f4", "c16"])
def test_large_batches_at_any_alignment(shape, dtype):
    axis = shape.index(32)
    for offset in range(3):
        x = whole_numbers((np.prod(shape) + offset,), dtype)[offset:].reshape(shape)
        out = np.empty(x.size + 2 * offset, np.result_type(dtype, "c8"))[2 * offset :].reshape(shape)
        assert np.array_equal(adft32(x, axis, out), product(ROUNDED, x, axis))


def test_precision_follows_numpy():
    assert [adft32(np.ones(32, t)).dtype for t in ("f4", "c8", "f8", "c16", "i2")] == ["c8", "c8", "c16", "c16", "c16"]


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "u4"])
def test_extreme_integers_do_not_overflow(dtype):
    limits = np.iinfo(dtype)
    x = np.where(np.vstack([ROUNDED.real, ROUNDED.imag]) > 0, limits.max, limits.min).astype(dtype)
    result, wide = adft32(x), x.astype("i8")
    assert np.array_equal(result.real.astype("i8"), wide @ ROUNDED.real.astype("i8").T)
    assert np.array_equal(result.imag.astype("i8"), wide @ ROUNDED.imag.astype("i8").T)


def test_integers_with_no_exact_result_are_refused():
    with pytest.raises(OverflowError, match="exact"):
        adft32(np.full(32, 2**60))


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("kind", ["same", "overlapping", "strided", "wider"])
def test_out(kind, axis):
    memory = whole_numbers((33, 32), "c8")
    x = memory[:32]
    wanted = product(ROUNDED, x, axis)
    out = {"same": x, "overlapping": memory[1:], "strided": np.empty((32, 64), "c8")[:, ::2]}.get(kind, x.astype("c16"))
    assert adft32(x, axis, out=out) is out
    assert np.array_equal(out, wanted)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(31),), "length 32"),
        ((np.ones(32), 1), "axis"),
        ((np.ones(32), 0, np.ones(32)), "complex"),
        ((np.ones(32), 0, np.ones(33, complex)), "shape"),
        ((["a"] * 32,), "type"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        adft32(*arguments)


def in_integers(x, axis):
    """The paper's matrix on (real, imaginary) pairs, in sums too wide to wrap."""
    result = product(ROUNDED, x[..., 0] + 1j * x[..., 1], axis)
    return np.stack([result.real, result.imag], -1).astype("i8")


@pytest.mark.parametrize("shape", [(32,), (0, 32), (37, 32), (32, 3), (2, 32, 37), (3, 32, 16), (32, 256)])
def test_int16_batches_wrap_like_hardware(shape):
    axis = shape.index(32)
    x = np.random.default_rng(0).integers(-(2**15), 2**15, (*shape, 2), "i2")
    wanted = in_integers(x, axis).astype("i2")
    result = adft32_int16(x, axis)
    assert result.dtype == np.int16 and np.array_equal(result, wanted)
    assert adft32_int16(x, axis, out=x) is x and np.array_equal(x, wanted)


def test_int16_is_exact_for_the_worst_ten_bit_input():
    rows = np.vstack([ROUNDED, -ROUNDED, 1j * ROUNDED, -1j * ROUNDED])
    x = np.where(np.stack([rows.real, -rows.imag], -1) > 0, 511, -511).astype("i2")  # each drives one part furthest
    assert np.array_equal(adft32_int16(x), in_integers(x, 1))


def test_int16_in_any_layout():
    memory = np.random.default_rng(0).integers(-511, 512, (41, 32, 2), "i2")
    x, wanted = memory[:40], in_integers(memory[:40], 1)
    for given_x in (np.asfortranarray(x), x.astype(">i2"), x.repeat(2, 0)[::2]):
        assert np.array_equal(adft32_int16(given_x), wanted)
    for out in (np.empty((40, 32, 4), "i2")[..., ::2], memory[1:]):
        assert adft32_int16(x, out=out) is out and np.array_equal(out, wanted)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((32, 2), "i4"),), "int16, not int32"),
        ((np.ones((32, 2), "f4"),), "int16, not float32"),
        ((np.ones((32, 3), "i2"),), "real, imaginary"),
        ((np.ones((4, 32), "i2"), -1), "real, imaginary"),
        ((np.ones((32, 2), "i2"), -1), "length 32"),
        ((np.ones((32, 2), "i2"), 0, np.ones((32, 2), "c8")), "out must be int16"),
        ((np.ones((32, 2), "i2"), 0, np.ones((31, 2), "i2")), "shape"),
    ],
)
def test_bad_int16_arguments(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        adft32_int16(*arguments)


@pytest.mark.parametrize(
    "target", [{"NUMBA_CPU_NAME": "generic"}, {"BEAMKERNELS_VECTOR_BYTES": "32"}, {"BEAMKERNELS_VECTOR_BYTES": "64"}]
)
def test_other_cpus(target):
    """LLVM emulates vectors wider than the CPU's."""
    here = Path(__file__)
    names = ("test_large_batches_at_any_alignment", "test_int16_batches_wrap_like_hardware")
    tests = [*(f"{here}::{name}" for name in names), here.with_name("test_pipeline.py")]
    environment = os.environ | target
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
