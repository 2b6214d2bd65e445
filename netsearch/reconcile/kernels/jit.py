"""The one place for compiler options and for the cache of compiled code."""

import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache

from netsearch.basics import messages
from netsearch.basics.fingerprints import checksum
from netsearch.moves import kinds
from netsearch.trees import compact

_njit: Any = numba.njit


# Helpers allocate nothing, so they go without reference counts, which would cost more than their work.
_SHORTCUTS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def _doubled(value: int) -> int:
    return 2 * value


@cache
def _helper_options() -> dict[str, Any]:
    """The shortcuts rest on private parts of numba, so they are tried once for each version, on a tiny function."""
    folder = cache_folder()
    passed = Path(folder, "shortcuts") if folder else None
    try:
        from netsearch.reconcile.kernels.linked_only import HelperCompiler

        options = _SHORTCUTS | {"pipeline_class": HelperCompiler}
        if not (passed and passed.exists()):
            tiny = _njit(**options)(_doubled)
            if _njit(lambda value: tiny(value))(21) != 42:
                raise ArithmeticError
    except Exception:  # noqa: BLE001  Another numba may fail in any way, and the plain way gives the same results.
        return {"error_model": "numpy"}
    if passed:
        with suppress(OSError):
            passed.touch()
    return options | {"error_model": "numpy"}


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.types.int64 if kind in numba.types.signed_domain else kind


def helper(function: Callable[..., Any], forceinline: bool = False) -> Any:
    """Compile a function that only compiled code calls, and not again for each constant and width of integer."""
    compiled = _njit(forceinline=forceinline, **_helper_options())(function)
    if template := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda kinds, named: template(tuple(map(_widened, kinds)), named)
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper of an inner loop into its callers."""
    return helper(function, forceinline=True)


class _DispensableCache(FunctionCache):
    """numba's own would end the run at a file that is cut short, or at a full disk."""

    has_failed = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (EOFError, pickle.UnpicklingError, ValueError, OSError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except (EOFError, pickle.UnpicklingError, OSError) as error:
            if not _DispensableCache.has_failed:
                messages.NO_CACHE.say(folder=self.cache_path, cause=getattr(error, "strerror", None) or error)
            _DispensableCache.has_failed = True


def kernel(function: Callable[..., Any]) -> Any:
    """Compile, at its first call, a function that Python calls, and keep the result on disk."""
    compiled = _njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if folder := cache_folder():
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            compiled._cache = _DispensableCache(function)
        finally:
            config.CACHE_DIR = previous
    return compiled


def load_compiler() -> None:
    """Do now the loading that the first call of a kernel would wait for."""
    numba.core.registry.cpu_target.target_context.refresh()


@cache
def cache_folder() -> str | None:
    """A folder for these sources, this compiler and this processor, so that machines may share a disk.

    numba watches only a kernel's own file, and would miss a change to a helper in another.
    """
    chosen = os.environ.get("NETSEARCH_CACHE")
    if chosen == "off":
        return None
    host = (llvmlite.binding.get_host_cpu_name(), llvmlite.binding.get_host_cpu_features().flatten())
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(kinds.__file__), Path(compact.__file__)]
    digest = checksum(repr((sys.version, numba.__version__, host)), *(source.read_bytes() for source in sources))
    folder = Path(chosen or platformdirs.user_cache_dir("netsearch"), digest[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        messages.NO_CACHE.say(folder=folder.parent, cause=error.strerror)
        return None
    return str(folder)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, compile_event: Any) -> None:
        if not self.said and compile_event.data["dispatcher"].py_func.__module__.startswith("netsearch."):
            self.said = True
            messages.COMPILING.say()

    def on_end(self, compile_event: Any) -> None:
        pass


_timer = event.TimingListener()
event.register("numba:compile", _CompileNotice())
event.register("numba:compiler_lock", _timer)


def compile_seconds() -> float:
    """How long this process has spent compiling and loading kernels, which no forecast may count."""
    return float(_timer.duration) if _timer.done else 0.0
