"""Compiling no more than is needed, which shortens the first start by a quarter.

Numba optimises each function three times over, makes machine code of it, and does all that again within each caller.
Here a kernel is optimised once, with its parts, which never run by themselves.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TESTED = (0, 68)  # Numba's release. This leans on private names, so any other compiles as usual


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _PartLibrary(_KernelLibrary):
    """Only keeps its LLVM code for the callers."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _compiler(library: type[JITCodeLibrary]) -> type[Compiler]:
    class Sparing(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Sparing if numba.version_info.short == _TESTED else Compiler


KernelCompiler, PartCompiler = _compiler(_KernelLibrary), _compiler(_PartLibrary)
