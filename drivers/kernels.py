"""Per-dot and per-pixel loops, which numba compiles at their first call and keeps in its cache.

A kernel is a plain function that returns an integer or nothing. It takes integers, floats,
C-contiguous arrays and tuples of them. It is compiled for each length of tuple, which is so a
constant to it. It sees each array as a `Pointer`: one flat index, no size and no slices.
From our other files it uses only functions marked `helper`, `drivers.pointers` and
`drivers.lanes`. Under NUMBA_DISABLE_JIT=1 it runs as Python, with every index checked.
"""

import hashlib
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from drivers.pointers import Pointer

AnyFunction: TypeAlias = Callable[..., Any]
Function = TypeVar("Function", bound=AnyFunction)

_OWN_FILES = ("kernels.py", "kernel_types.py", "lanes.py", "pointers.py")
_LOCK = threading.Lock()
_HELPERS: list[AnyFunction] = []


def kernel(function: Function) -> Function:
    """Compile `function` for each set of types that it is called with."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with _LOCK:
            ready = _prepared(function)
        return ready(*map(_as_kernels_see_it, arguments))

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Let kernels call `function`, which keeps to their rules but may return anything."""
    _HELPERS.append(function)
    return function


def compiled(function: Function, *, fastmath: bool = False) -> Function:
    """Compile with `numba.njit`, without its cache where that is unwritable, full or damaged."""
    import numba

    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", fastmath=fastmath)
    try:
        ready = jit(cache=True)
    except RuntimeError:  # numba found no folder to write to
        return cast(Function, jit())

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal ready
        try:
            return ready(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):  # compiled code raises none of these
            with suppress(OSError, RuntimeError):
                jit(cache=True).recompile()  # empties the cache, for the next process to fill
            ready = jit()
            return ready(*arguments)

    return cast(Function, call)


def _as_kernels_see_it(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return Pointer(argument)
    if isinstance(argument, tuple):
        items = map(_as_kernels_see_it, argument)
        return tuple(items) if type(argument) is tuple else type(argument)(*items)
    return float(argument) if isinstance(argument, float | np.floating) else int(argument)


@cache
def _prepared(function: AnyFunction) -> AnyFunction:
    import drivers.kernel_types  # noqa: F401

    helpers = _helpers_of(function)
    for each in helpers:
        _register(each)
    # Numba watches only the kernel's own file, and would run stale helpers after an upgrade. It
    # names what it keeps after the function, so the name carries a digest of the other files.
    files = {Path(each.__code__.co_filename) for each in helpers}
    files |= {Path(__file__).with_name(own) for own in _OWN_FILES}
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files)))
    function.__qualname__ += f"_{digest.hexdigest()[:12]}"
    return compiled(function)


def _helpers_of(function: AnyFunction) -> list[AnyFunction]:
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    direct = [each for each in named if any(each is known for known in _HELPERS)]
    return [found for each in direct if each for found in (each, *_helpers_of(each))]


@cache
def _register(function: AnyFunction) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=True)(function)
