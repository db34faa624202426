"""How every Numba kernel is compiled.

Kernels are serial and release the GIL; `threads.py` spreads them over the cores. Numba's own
thread pools would kill forked children or abort under two Python threads.
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import is_jitted

# Full fastmath would also delete the NaN checks.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache on disk where a folder is writable."""
    # Numba keys its cache on the caller's file alone, but names the entry after the function.
    function.__qualname__ += _callees_digest(function)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that is pasted into its callers, so that their loops still vectorise.

    It also keeps a long sum from rounding in two ways: a kernel that is merely called is optimised
    once more in its caller's cache entry than when it has just been compiled.
    """
    function.__qualname__ += _callees_digest(function)
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def _callees_digest(function: Callable[..., Any]) -> str:
    """Changes whenever a compiled function imported from another file does."""
    imported = sorted(
        value.py_func.__qualname__ + _file_digest(value.py_func.__code__.co_filename)
        for value in function.__globals__.values()
        if is_jitted(value) and value.py_func.__module__ != function.__module__
    )
    return "_" + hashlib.sha256("".join(imported).encode()).hexdigest()[:8] if imported else ""


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


class _CompileNotice(event.Listener):
    """Explains the pause of a first run. A kernel loaded from the cache raises no event."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(("forward_models.", "objectives.", "synth.")):
            self.said = True
            print("Compiling kernels; later runs load them from the cache.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
