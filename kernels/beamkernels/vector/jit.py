"""How kernels are compiled and cached, and how wide their vectors are."""

import hashlib
import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any
from weakref import WeakValueDictionary

import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features
from numba.core.sigutils import normalize_signature
from numpy.typing import ArrayLike

from beamkernels.vector.compilers import KernelCompiler, PartCompiler


def _vector_bytes() -> int:
    if forced := os.environ.get("BEAMKERNELS_VECTOR_BYTES"):  # LLVM emulates any width, so any CPU can test them all
        if forced not in ("16", "32", "64"):
            raise ValueError(f"BEAMKERNELS_VECTOR_BYTES must be 16, 32 or 64, not {forced!r}")
        return int(forced)
    chosen = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    features = (get_host_cpu_features() if chosen is None else chosen).split(",")
    return 64 if "+avx512f" in features else 32 if "+avx" in features else 16


VECTOR_BYTES = _vector_bytes()
LANES = VECTOR_BYTES // 4  # float32 values in a vector
_LINE = 16  # and in a cache line, which is the widest vector
FLOAT32, COMPLEX64 = np.dtype("f4"), np.dtype("c8")  # for calls at every update: NumPy need not look these up
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LEAN: dict[str, Any] = {"_nrt": False}
_constants: WeakValueDictionary[object, np.ndarray] = WeakValueDictionary()


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return float32 zeros that start on a cache line."""
    size = math.prod(shape)
    memory = np.zeros(size + 16, np.float32)
    first = -memory.ctypes.data % 64 // 4
    return memory[first : first + size].reshape(shape)


def aligned(values: ArrayLike, width: int = 0) -> np.ndarray:
    """Return such a copy, with its rows filled up with zeros to a `width`."""
    *rows, count = np.shape(values)
    copy = aligned_zeros(*rows, max(width, count))
    copy[..., :count] = values
    return copy


def constant(values: ArrayLike, width: int = 0) -> np.ndarray:
    """The same, for a table that is never written. Equal ones are one, so the second side finds it in the cache."""
    table = aligned(values, width)
    return _constants.setdefault((table.shape, hashlib.sha256(table.data).digest()), table)


def whole_vectors(count: int) -> int:
    """Return room for so many floats, alike on every CPU. Rows of an odd number of cache lines do not clash."""
    return (-(-count // _LINE) | 1) * _LINE


def part(function: Callable[..., Any]) -> Any:
    """Compile a lean function that only kernels call."""
    return numba.njit(**_OPTIONS, **_LEAN, no_cpython_wrapper=True, pipeline_class=PartCompiler)(function)  # type: ignore[call-overload]


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, cache on disk, and release the GIL while running."""
    # A closure's constants and the vector width choose the code, so each variant needs a name of its own.
    variant = [cell.cell_contents for cell in function.__closure__ or ()]
    function.__qualname__ = "_".join(map(str, [function.__name__, *variant, VECTOR_BYTES]))
    compiled: Any = numba.njit(**_OPTIONS, **options, nogil=True, pipeline_class=KernelCompiler)(function)
    with suppress(Exception):  # with nowhere to keep it, or a Numba whose private names differ, compile at every start
        from beamkernels.vector.cache import KernelCache

        compiled._cache = KernelCache(function)
    return compiled


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that makes no arrays. It need not count references, so it is quicker to compile, to call and to run."""
    return kernel(function, **_LEAN)


def bound(compiled: Any, *fixed: Any, rest: str = "") -> Callable[..., Any]:
    """Compile a kernel, and fix its first arguments. Telling their types would take longer than a small kernel runs.

    `rest` gives the others' types as Numba writes them, such as "f4[:, ::1], i8". Calls are not checked against it.
    """
    return partial(compiled.compile((*map(numba.typeof, fixed), *_types(rest))), *fixed)


@cache
def _types(text: str) -> tuple[Any, ...]:
    return normalize_signature(f"({text},)")[0] if text else ()
