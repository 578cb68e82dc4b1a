"""Per-dot loops as machine code that a later process can load without numba.

Importing numba and loading one function from its own cache takes longer than halftoning a page.
So numba only compiles a kernel, once. Its object code is kept in a file, which llvmlite links in
a millisecond and ctypes calls with the interpreter lock released.

A kernel is a plain function of integers and C-contiguous arrays that returns an integer or
nothing. It sees each array as a bare pointer: one flat index, no size, no slices and no bounds
check. It cannot allocate, and uses no function or constant from another of our files. One that
could raise, if only by a range with a variable step, works but is compiled by every process.
"""

import ctypes
import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., int | None])
Kinds = tuple[str, ...]  # for each argument, its array's type or ""

_ENTRY = "devicelab_kernel"
_DIGEST_BYTES = 32
_LOCK = threading.Lock()
_LOADED: list[object] = []  # owners of the machine code, which must outlive every call


def kernel(function: Function) -> Function:
    """Compile `function` for each set of array types that it is called with."""
    entries: dict[Kinds, Callable[..., int]] = {}

    @wraps(function)
    def call(*arguments: Any) -> int:
        kinds, values = zip(*map(_passed, arguments), strict=True)
        if kinds not in entries:
            with _LOCK:
                entries[kinds] = _entry(function, kinds)
        return entries[kinds](*values)

    return cast(Function, call)


def _passed(argument: Any) -> tuple[str, int]:
    if not isinstance(argument, np.ndarray):
        return "", int(argument)
    if not argument.flags.c_contiguous:
        raise ValueError("A kernel takes only C-contiguous arrays.")
    return argument.dtype.str, argument.ctypes.data


def _entry(function: Callable[..., Any], kinds: Kinds) -> Callable[..., int]:
    source = Path(function.__code__.co_filename)
    name = f"{source.stem}.{function.__name__}-{_digest(repr((kinds, _host()))).hex()[:16]}.o"
    paths = [folder / name for folder in _cache_folders(source)]
    sources = source.read_bytes() + Path(__file__).read_bytes()
    code = _stored(paths, sources)
    if code is None:
        compiled = _compile(function, kinds)
        code = _object_code(compiled)
        if code is None:
            _LOADED.append(compiled)
            return _callable(function, kinds, compiled.address)
        _store(paths, _digest(sources + code) + code)
    return _callable(function, kinds, _link(code))


def _callable(function: Callable[..., Any], kinds: Kinds, address: int) -> Callable[..., int]:
    result = ctypes.c_int64 if function.__annotations__["return"] else None
    arguments = [ctypes.c_void_p if kind else ctypes.c_int64 for kind in kinds]
    return ctypes.CFUNCTYPE(result, *arguments)(address)


def _digest(content: str | bytes) -> bytes:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).digest()


def _cache_folders(source: Path) -> Iterator[Path]:
    """Where numba would keep its own cache."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "devicelab"
        return
    yield source.with_name("__pycache__")
    with suppress(RuntimeError):  # there may be no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "devicelab"


def _stored(paths: list[Path], sources: bytes) -> bytes | None:
    """The digest at the start of a file tells both stale code and damaged code."""
    for path in paths:
        with suppress(OSError):
            content = path.read_bytes()
            digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if digest == _digest(sources + code):
                return code
    return None


def _store(paths: list[Path], content: bytes) -> None:
    for path in paths:
        with suppress(OSError):  # with nowhere to write, each process compiles for itself
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            return


def _compile(function: Callable[..., Any], kinds: Kinds) -> Any:
    import numba

    result = numba.int64 if function.__annotations__["return"] else numba.void
    arguments = [
        numba.types.CPointer(numba.from_dtype(np.dtype(kind))) if kind else numba.int64
        for kind in kinds
    ]
    # Inlined, it leaves its C wrapper no error to report through numba's runtime.
    return numba.cfunc(result(*arguments), error_model="numpy", forceinline=True)(function)


def _object_code(compiled: Any) -> bytes | None:
    """None if the code calls into numba's runtime, and so cannot be loaded without it."""
    module = _llvm().parse_assembly(compiled.inspect_llvm())
    if any(each.is_declaration and not each.name.startswith("llvm.") for each in module.functions):
        return None
    module.get_function(compiled.native_name).name = _ENTRY
    return bytes(_machine().emit_object(module))


def _link(code: bytes) -> int:
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _LOADED.append(engine)
    return int(engine.get_function_address(_ENTRY))


def _machine() -> Any:
    triple, cpu, features, *_ = _host()
    target = _llvm().Target.from_triple(triple)
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, opt=3, reloc=reloc, jit=True)


@cache
def _host() -> tuple[str, ...]:
    """All that makes one machine's code unfit for another."""
    llvm, features = _llvm(), ""
    with suppress(RuntimeError):  # not every system tells
        features = llvm.get_host_cpu_features().flatten()
    version = str(llvm.llvm_version_info)
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, version, sys.platform


@cache
def _llvm() -> Any:
    from llvmlite import binding  # type: ignore[import-untyped]

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding
