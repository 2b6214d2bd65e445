"""A quicker way to compile helpers, by private parts of numba. `jit.py` does without it if they have changed."""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

_OVERRIDDEN = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")
if not all(hasattr(codegen.JITCodeLibrary, name) for name in _OVERRIDDEN):
    raise ImportError("This numba builds its code in another way.")


class _HelperCode(codegen.JITCodeLibrary):
    """A helper's code, which is only ever linked into kernels, and is optimized and made machine code there.

    numba would do both again for each helper with all that it calls, which is more than half of the time to compile.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to give an environment


class HelperCompiler(compiler.Compiler):
    def __init__(self, typing_context: Any, target_context: Any, _: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _HelperCode(target_context.codegen(), "helper"), *others)
