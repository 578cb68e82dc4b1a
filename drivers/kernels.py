"""Per-dot and per-pixel loops as machine code that a later process can load without numba.

Importing numba and loading one function from its own cache takes longer than halftoning a page.
So numba only compiles a kernel, once. Its object code is kept in a file, which llvmlite links in
a millisecond and ctypes calls with the interpreter lock released.

A kernel is a plain function that returns an integer or nothing. It takes integers, floats,
C-contiguous arrays and named tuples of them. It sees each array as a bare pointer: one flat index,
no size, no slices and no bounds check. It cannot allocate. From our other files it uses only
functions marked `helper`, and `drivers.lanes`. One that could raise, if only by a range with a
variable step, works but is compiled by every process.
"""

import ctypes
import hashlib
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from drivers.cache import cached, keep

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = Any  # int, float, an array's dtype, or a tuple's class with the kinds in it

_ENTRY = "devicelab_kernel"
_OWN_FILES = ("kernels.py", "lanes.py", "lanes_code.py")
_LOCK = threading.Lock()
_LOADED: list[object] = []  # owners of the machine code, which must outlive every call
_HELPERS: list[Callable[..., Any]] = []


def kernel(function: Function) -> Function:
    """Compile `function` for each set of types that it is called with."""
    entries: dict[Kind, Callable[[bytes], int]] = {}

    @wraps(function)
    def call(*arguments: Any) -> int:
        words: list[bytes] = []
        kind = _packed(arguments, words)
        if kind not in entries:
            with _LOCK:
                if kind not in entries:
                    entries[kind] = _entry(function, kind)
        return entries[kind](b"".join(words))

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Let kernels call `function`, which keeps to their rules but may return anything."""
    _HELPERS.append(function)
    return function


def _packed(argument: Any, words: list[bytes]) -> Kind:
    """Append the argument as the fields of a C struct, 8 bytes each."""
    if isinstance(argument, tuple):
        return type(argument), tuple(_packed(part, words) for part in argument)
    if isinstance(argument, np.ndarray):
        if not argument.flags.c_contiguous:
            raise ValueError("A kernel takes only C-contiguous arrays.")
        words.append(struct.pack("P", argument.ctypes.data))
        return argument.dtype
    if isinstance(argument, float | np.floating):
        words.append(struct.pack("d", argument))
        return "float64"
    words.append(struct.pack("q", int(argument)))
    return "int64"


def _helpers_of(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    direct = [each for each in named if any(each is known for known in _HELPERS)]
    return [found for each in direct if each for found in (each, *_helpers_of(each))]


def _entry(function: Callable[..., Any], kind: Kind) -> Callable[[bytes], int]:
    source = Path(function.__code__.co_filename)
    variant = hashlib.sha256(repr((kind, _host())).encode()).hexdigest()[:16]
    name = f"{source.stem}.{function.__name__}-{variant}.o"
    files = {source, *(Path(each.__code__.co_filename) for each in _helpers_of(function))}
    files |= {Path(__file__).with_name(own) for own in _OWN_FILES}
    inputs = b"".join(path.read_bytes() for path in sorted(files)) + _field_names(kind).encode()
    result = ctypes.c_int64 if function.__annotations__["return"] else None
    signature = ctypes.CFUNCTYPE(result, ctypes.c_char_p)
    code = cached(source, name, inputs)
    if code is None:
        compiled = _compile(function, kind)
        code = _object_code(compiled)
        if code is None:
            _LOADED.append(compiled)
            return cast(Callable[[bytes], int], signature(compiled.address))
        keep(source, name, inputs, code)
    return signature(_link(code))


def _field_names(kind: Kind) -> str:
    """Stored code is stale once a named tuple's fields change places."""
    if not isinstance(kind, tuple):
        return ""
    return repr(getattr(kind[0], "_fields", ())) + "".join(map(_field_names, kind[1]))


def _compile(function: Callable[..., Any], kind: Kind) -> Any:
    import numba

    for each in _helpers_of(function):
        _register(each)
    result = numba.int64 if function.__annotations__["return"] else numba.void
    # Inlined, they leave the C wrapper no error to report through numba's runtime.
    inner = numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True)(function)
    signature = result(numba.types.CPointer(_numba_type(kind)))
    return numba.cfunc(signature, forceinline=True)(lambda arguments: inner(*arguments[0]))


@cache
def _register(function: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=True)(function)


def _numba_type(kind: Kind) -> Any:
    import numba

    from drivers.lanes_code import element_type

    if isinstance(kind, tuple):
        return numba.types.BaseTuple.from_types([_numba_type(each) for each in kind[1]], kind[0])
    if isinstance(kind, np.dtype):
        return numba.types.CPointer(element_type(kind))
    return getattr(numba, kind)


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
