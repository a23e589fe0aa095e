"""A quicker way for Numba to compile the functions that only other compiled functions call.

Numba optimises each function and makes its machine code, and then does both again in every caller,
at any remove. Only the outermost copy ever runs, so the others are left as they are.
That reaches into Numba, so it is done only for the releases on which it has been run.
"""

import types
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TRIED = (0, 68)


class _LinkedOnly(JITCodeLibrary):
    """Code that is only linked into its callers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Returns this code with all that it calls. LLVM needs each caller before its callees."""
        callees_first: list[Any] = []

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library._linking_libraries if type(library) is _LinkedOnly else ():
                    visit(callee)
                callees_first.append(library)

        visit(self)
        first, *others = map(JITCodeLibrary._get_module_for_linking, reversed(callees_first))
        whole = first.clone()
        for module in others:
            whole.link_in(module, preserve=True)
        return whole

    @property
    def codegen(self) -> Any:
        """Without machine code there is no address at which to store Python's environment."""
        return types.SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class InnerCompiler(Compiler):
    """The `pipeline_class` of a function that is never called from Python."""

    def compile_extra(self, func: Any) -> Any:
        if numba.version_info.short <= _NEWEST_TRIED:
            self.state.library = _LinkedOnly(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
