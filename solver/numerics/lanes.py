"""A numba type for eight intervals' worth of one number, held in SIMD registers.

LLVM's loop vectoriser gives up on a kernel with this many arrays, so the kernel states its vectors
itself, and LLVM splits them to fit the processor. Each function here also works on numpy arrays.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from feedermarket.solver.numerics.arrays import Floats

LANES = 8
Lanes = Any
"""Eight floats in compiled code; a float or an array in plain Python."""


def table(rows: int, fields: int) -> Floats:
    """Zeros of shape [row, field, lane], each vector on a cache line of its own."""
    size = rows * fields * LANES
    buffer = np.zeros(size + LANES)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(rows, fields, LANES)


def load(source: Floats, row: int, field: int) -> Lanes:
    return source[row, field].copy()


def store(target: Floats, row: int, field: int, value: Lanes) -> None:
    target[row, field] = value


def spread(value: float) -> Lanes:
    return np.full(LANES, value)


def sqrt(value: Lanes) -> Lanes:
    return np.sqrt(value)


def larger(a: Lanes, b: Lanes) -> Lanes:
    return np.maximum(a, b)


def smaller(a: Lanes, b: Lanes) -> Lanes:
    return np.minimum(a, b)


def if_above(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(a > b, then, otherwise)


def any_above(a: Lanes, b: Lanes) -> bool:
    return bool(np.any(a > b))


_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LanesType = type("LanesType", (types.Type,), {"__module__": __name__, "__qualname__": "_LanesType"})
_LANES = _LanesType(name="lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _widen(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    one = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Callable[..., Any], arity: int, emit: Callable[..., Any], result: Any = _LANES) -> None:
    """Teach numba `function` on vectors, with scalars allowed in all places but one."""

    def result_type(*kinds: Any) -> Any:
        numeric = all(kind == _LANES or isinstance(kind, types.Number) for kind in kinds)
        return result if numeric and (_LANES in kinds or function is spread) else None

    # numba reads the typer's signature, so it cannot take *args.
    typers: dict[int, Callable[..., Any]] = {
        1: lambda a: result_type(a),
        2: lambda a, b: result_type(a, b),
        4: lambda a, b, c, d: result_type(a, b, c, d),
    }
    type_callable(function)(lambda context: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(
            builder, *(_widen(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
        )

    for kinds in itertools.product((_LanesType, types.Number), repeat=arity):
        if _LanesType in kinds or function is spread:
            lower_builtin(function, *kinds)(lower)


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), [value]
        )

    return emit


def _select(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _any(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row, field = (context.cast(builder, values[k], signature.args[k], types.intp) for k in (1, 2))
    index = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), field)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [index])


def _lower_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = _widen(context, builder, signature.args[3], values[3])
    builder.store(value, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


_FUSED = ("contract",)
_define(operator.add, 2, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define(operator.sub, 2, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define(operator.mul, 2, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define(operator.truediv, 2, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.neg, 1, lambda builder, value: builder.fneg(value))
_define(abs, 1, _call("fabs"))
_define(sqrt, 1, _call("sqrt"))
_define(spread, 1, lambda builder, value: value)
_define(larger, 2, lambda builder, a, b: _select(builder, b, a, b, a))
_define(smaller, 2, lambda builder, a, b: _select(builder, a, b, b, a))
_define(if_above, 4, _select)
_define(any_above, 2, _any, types.boolean)

_TABLE = types.Array(types.float64, 3, "C")
type_callable(load)(lambda context: lambda source, row, field: _LANES if source == _TABLE else None)
type_callable(store)(
    lambda context: lambda target, row, field, value: types.none if target == _TABLE else None
)
lower_builtin(load, types.Array, types.Integer, types.Integer)(_lower_load)
lower_builtin(store, types.Array, types.Integer, types.Integer, types.Any)(_lower_store)
