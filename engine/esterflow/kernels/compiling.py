"""Compile options and the disk cache, in one place."""

import logging
import threading
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fast-math flag beyond FMA contraction (set in `lanes`): the status logic relies on NaN.
_OPTIONS = {"error_model": "numpy"}
_log = logging.getLogger("esterflow")
_lock = threading.RLock()


def equation(function: _Function) -> _Function:
    """Mark a function that kernels inline. It cannot allocate, and so needs no reference counts."""
    register_jitable(forceinline=True, _nrt=False, no_cfunc_wrapper=True, **_OPTIONS)(function)
    return function


def native(function: Callable[..., None], name: str) -> Any:
    """Compile a C function of six integers. Calls through its `ctypes` release the GIL."""
    signature = numba.void(*[numba.int64] * 6)
    return _compiled(function, name, lambda **options: numba.cfunc(signature, _nrt=False, **options))


def kernel(function: _Function, signature: str, *, nogil: bool = True) -> _Function:
    """Compile a function that Python calls with arrays."""
    return cast(
        _Function,
        _compiled(
            function,
            function.__name__,
            lambda **options: numba.njit(signature, nogil=nogil, no_cfunc_wrapper=True, **options),
        ),
    )


def _compiled(function: Callable[..., Any], name: str, compiler: Callable[..., Any]) -> Any:
    # Numba watches only the file that defines a function, so the cache's name carries all the others.
    function.__qualname__ = f"{name}_{_source_stamp():08x}"
    with _lock, event.install_listener("numba:run_pass", _NOTICE):
        try:
            return compiler(cache=True, **_OPTIONS)(function)
        except (RuntimeError, OSError) as error:
            _log.warning(
                "cannot cache compiled kernels (%s); set NUMBA_CACHE_DIR to a writable folder", error
            )
            return compiler(cache=False, **_OPTIONS)(function)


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
