"""Compiled kernels on disk. Whatever goes wrong here costs a compilation, and nothing more.

Numba's own store trusts its files, raises on a full disk, and watches only a kernel's own source, although the code is
generated from other files too. Here each compiled kernel is one file, sealed with a digest of its contents and sources.
"""

import hashlib
import inspect
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"from beamkernels([\w.]*) import (\([^)]*|.*)")
_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """Raises if no folder can be written, the sources cannot be read, or Numba's private parts have changed."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not hasattr(self, "_cache_file"):  # or Numba's own store would be used, and load stale code
            raise TypeError("Numba's cache keeps its files in another way")
        source = Path(inspect.getfile(function))
        stem = Path(self.cache_path, f"{source.stem}.{function.__qualname__}")
        self._cache_file = _SealedFiles(stem, _digest_of_sources(source))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile, which takes a sixth of a short run."""
        with suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments, **options)


class _SealedFiles:
    """A file for each key, which names the argument types and the CPU. With no index, processes cannot mix them up."""

    def __init__(self, stem: Path, sources: bytes) -> None:
        self._stem, self._sources = stem, sources

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        seal, payload = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        return pickle.loads(payload) if seal == self._seal(key, payload) else None  # damaged code could crash

    def save(self, key: Any, compiled: Any) -> None:
        path, payload = self._path(key), dumps(compiled)
        partial = path.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            partial.write_bytes(self._seal(key, payload) + payload)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        """The name leaves the code's version out, so that a newer one replaces it."""
        types, cpu, *_ = key
        digest = hashlib.sha256(repr((types, cpu)).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:12]}.{sys.implementation.cache_tag}.nbc")

    def _seal(self, key: Any, payload: bytes) -> bytes:
        return hashlib.sha256(self._sources + repr((key, numba.__version__)).encode() + payload).digest()


@cache
def _digest_of_sources(source: Path) -> bytes:
    """Digest a file, and all that it imports from this package, directly or not."""
    texts: dict[Path, str] = {}
    waiting = [source]
    while waiting:
        if (path := waiting.pop()) not in texts:
            texts[path] = path.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(texts[path]):
                base = _PACKAGE.joinpath(*module.split("."))
                submodules = (base / f"{name}.py" for name in re.findall(r"\w+", names))
                waiting += filter(Path.exists, [base.with_suffix(".py"), *submodules])
    return hashlib.sha256("".join(texts.values()).encode()).digest()
