"""Teaches numba `drivers.pointers` and `drivers.lanes`, through its extension API."""

import operator
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from drivers import lanes
from drivers.pointers import Pointer, shifted

_FLOATS = ir.VectorType(ir.FloatType(), lanes.WIDTH)
_WHOLES = ir.VectorType(ir.IntType(32), lanes.WIDTH)
_BITS = ir.VectorType(ir.IntType(1), lanes.WIDTH)
_FUSED = ("contract",)  # a product and a sum may be one instruction


class _Vector(types.Type):  # type: ignore[misc]
    pass


class _Pointer(types.CPointer):  # type: ignore[misc]
    pass


_LANES, _MASK = _Vector("lanes"), _Vector("mask")
register_model(_Vector)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS if kind == _MASK else _FLOATS)
)
register_model(_Pointer)(models.PointerModel)


@cache
def _pointer_to(dtype: np.dtype[Any]) -> _Pointer:
    return _Pointer(_LANES if dtype == lanes.DTYPE else numba.from_dtype(dtype))


def _unboxed(kind: _Pointer, pointer: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(pointer, "address")
    value = c.builder.inttoptr(c.unbox(types.uintp, address).value, c.context.get_value_type(kind))
    c.pyapi.decref(address)
    return NativeValue(value)


typeof_impl.register(Pointer)(lambda pointer, _: _pointer_to(pointer.array.dtype))
unbox(_Pointer)(_unboxed)
type_callable(shifted)(lambda context: lambda pointer, count: pointer(pointer, types.intp))
lower_builtin(shifted, _Pointer, types.intp)(
    lambda context, builder, _, values: builder.gep(values[0], [values[1]])
)


def _place(lane: int) -> Any:
    return ir.IntType(32)(lane)


def _spread(builder: Any, kind: Any, value: Any) -> Any:
    """Put a number in every lane, and return anything else as it is."""
    if not isinstance(kind, types.Number):
        return value
    convert = builder.sitofp if isinstance(kind, types.Integer) else builder.fptrunc
    first = builder.insert_element(_FLOATS(ir.Undefined), convert(value, ir.FloatType()), _place(0))
    return builder.shuffle_vector(first, first, _WHOLES(None))


lower_cast(types.Number, _Vector)(lambda _, builder, kind, to, value: _spread(builder, kind, value))


def _define(function: Any, result: Any, kinds: tuple[Any, ...], build: Callable[..., Any]) -> None:
    """Teach numba to compile `function` for lanes.

    `build` takes an instruction builder and values of these kinds. Numbers become lanes.
    """
    choices = ((kind, types.Number) if kind == _LANES else (kind,) for kind in kinds)
    patterns = set(product(*choices))
    if function.__module__ != lanes.__name__:  # an operator on numbers alone stays numba's
        patterns.discard((types.Number,) * len(kinds))

    def typed(*given: Any) -> Any:
        pattern = tuple(types.Number if isinstance(one, types.Number) else one for one in given)
        return result if pattern in patterns else None

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *map(partial(_spread, builder), signature.args, values))

    typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda context: typers[len(kinds) - 1])
    for pattern in patterns:
        lower_builtin(function, *pattern)(lowered)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _selection(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _intrinsic(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        kind, full_name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{lanes.WIDTH}f32"
        return builder.call(builder.module.declare_intrinsic(full_name, fnty=kind), [value])

    return build


def _whole(builder: Any, value: Any) -> Any:
    return builder.sitofp(builder.fptosi(value, _WHOLES), _FLOATS)


def _anywhere(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(lanes.WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _look_up(builder: Any, table: Any, places: Any) -> Any:
    indices, found = builder.fptosi(places, _WHOLES), _FLOATS(ir.Undefined)
    for lane in map(_place, range(lanes.WIDTH)):
        value = builder.load(builder.gep(table, [builder.extract_element(indices, lane)]))
        found = builder.insert_element(found, value, lane)
    return found


_PAIR = (_LANES, _LANES)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, _LANES, _PAIR, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _MASK, _PAIR, _comparison(_sign))
_define(operator.neg, _LANES, (_LANES,), ir.IRBuilder.fneg)
_define(operator.and_, _MASK, (_MASK, _MASK), ir.IRBuilder.and_)
_define(operator.or_, _MASK, (_MASK, _MASK), ir.IRBuilder.or_)
_define(operator.invert, _MASK, (_MASK,), ir.IRBuilder.not_)
_define(abs, _LANES, (_LANES,), _intrinsic("fabs"))
_define(lanes.square_root, _LANES, (_LANES,), _intrinsic("sqrt"))
_define(lanes.spread, _LANES, (_LANES,), lambda builder, value: value)
_define(lanes.whole, _LANES, (_LANES,), _whole)
_define(lanes.least, _LANES, _PAIR, _selection("<"))
_define(lanes.most, _LANES, _PAIR, _selection(">"))
_define(lanes.choose, _LANES, (_MASK, *_PAIR), ir.IRBuilder.select)
_define(lanes.anywhere, types.boolean, (_MASK,), _anywhere)
_define(lanes.look_up, _LANES, (_Pointer(types.float32), _LANES), _look_up)
