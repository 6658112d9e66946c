"""Compile options and the disk cache, in one place."""

import logging
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fast-math flag beyond FMA contraction (set in `lanes`): the status logic relies on NaN.
_OPTIONS = {"error_model": "numpy"}
_log = logging.getLogger("esterflow")
_lock = threading.RLock()


class _Fragment(JITCodeLibrary):
    """Code that is only ever inlined. Numba would optimise and assemble it again at each level of nesting."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _FragmentCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Fragment(state.targetctx.codegen(), function.__name__)
        result = super().compile_extra(function)
        # With no machine code there is no entry point, but Numba files each function under a built-in.
        result = result._replace(entry_point=object().__dir__)
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


def equation(function: _Function) -> _Function:
    """Mark a function that kernels inline. It cannot allocate, and so needs no reference counts."""
    register_jitable(forceinline=True, _nrt=False, no_cfunc_wrapper=True, pipeline_class=_FragmentCompiler, **_OPTIONS)(
        function
    )
    return function


class _LeanCache(FunctionCache):
    """Loads without first importing all of Numba's library and SciPy's, which would double a short run's time.

    Only code that calls nothing can do without them.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return self._load_overload(signature, context)


def native(function: Callable[..., None], name: str) -> Any:
    """Compile a C function of six integers. Calls through its `ctypes` release the GIL."""

    def compiler(cache: bool) -> Any:
        compiled = CFunc(function, ((numba.int64,) * 6, numba.void), {}, {"_nrt": False, **_OPTIONS})
        if cache:
            compiled._cache = _LeanCache(function)
        compiled.compile()
        return compiled

    return _compiled(function, name, compiler)


def kernel(function: _Function, signature: str, *, nogil: bool = True) -> _Function:
    """Compile a function that Python calls with arrays."""

    def compiler(cache: bool) -> Any:
        return numba.njit(signature, nogil=nogil, cache=cache, no_cfunc_wrapper=True, **_OPTIONS)(function)

    return cast(_Function, _compiled(function, function.__name__, compiler))


def _compiled(function: Callable[..., Any], name: str, compiler: Callable[[bool], Any]) -> Any:
    # Numba watches only the file that defines a function, so the cache's name carries all the others.
    function.__qualname__ = f"{name}_{_source_stamp():08x}"
    with _lock, event.install_listener("numba:run_pass", _NOTICE):
        try:
            return compiler(True)
        except (RuntimeError, OSError) as error:  # no folder is writable, or the disk is full
            _log.warning("cannot cache kernels (%s); set NUMBA_CACHE_DIR to a writable folder", error)
            return compiler(False)


@cache
def _source_stamp() -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


class _Notice(event.Listener):
    """Says once why the first run is slow. Compiler passes run only when the cache misses."""

    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            _log.warning("compiling kernels for this processor; later runs load them from disk")

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _Notice()
