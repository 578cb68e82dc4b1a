"""Teaches numba the vectors of `drivers.lanes`. Imported only to compile."""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.core.types.misc import CPointer
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from drivers import lanes

_FLOATS = ir.VectorType(ir.FloatType(), lanes.WIDTH)
_WHOLES = ir.VectorType(ir.IntType(32), lanes.WIDTH)
_BITS = ir.VectorType(ir.IntType(1), lanes.WIDTH)
_FUSED = ("contract",)  # a product and a sum may be one instruction


class _Vector(types.Type):
    def __init__(self, name: str, layout: Any) -> None:
        super().__init__(name)
        self.layout = layout

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if self is _LANES and isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


_LANES, _MASK = _Vector("lanes", _FLOATS), _Vector("mask", _BITS)
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))


def element_type(dtype: np.dtype[Any]) -> Any:
    return _LANES if dtype == lanes.DTYPE else numba.from_dtype(dtype)


def _place(lane: int) -> Any:
    return ir.IntType(32)(lane)


def _spread(context: Any, builder: Any, kind: Any, _: Any, number: Any) -> Any:
    single = context.cast(builder, number, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), single, _place(0))
    return builder.shuffle_vector(first, first, _WHOLES(None))


lower_cast(types.Number, _Vector)(_spread)


def _define(function: Any, result: Any, kinds: tuple[Any, ...], build: Callable[..., Any]) -> None:
    """`build` takes an instruction builder and values of these kinds. Numbers become lanes."""

    def typed(*given: Any) -> Any:
        fits = len(given) == len(kinds) and all(
            one == kind or (kind is _LANES and isinstance(one, types.Number))
            for one, kind in zip(given, kinds, strict=True)
        )
        is_ours = function.__module__ == lanes.__name__
        is_ours |= any(isinstance(one, _Vector) for one in given)
        return result(*kinds) if fits and is_ours else None

    typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda context: typers[len(kinds) - 1])
    lower_builtin(function, *kinds)(lambda context, builder, _, values: build(builder, *values))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSED)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _selection(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _intrinsic(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        kind, full_name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{lanes.WIDTH}f32"
        function = cgutils.get_or_insert_function(builder.module, kind, full_name)
        return builder.call(function, [value])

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
_define(lanes.look_up, _LANES, (CPointer(types.float32), _LANES), _look_up)

type_callable(lanes.shifted)(lambda context: lambda array, count: array(array, types.intp))
lower_builtin(lanes.shifted, CPointer, types.intp)(
    lambda context, builder, _, values: builder.gep(values[0], [values[1]])
)
