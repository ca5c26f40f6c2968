"""Four floats at a time, in one SIMD register: a row of a 4 × 4 block, or a node's four unknowns.

A quad is a plain tuple, so each function here also works uncompiled.
"""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, type_callable

from feedermarket.solver.numerics.arrays import Floats

Quad = tuple[float, float, float, float]
ZERO: Quad = (0.0, 0.0, 0.0, 0.0)


def row(table: Floats, index: int) -> Quad:
    """`table` is [row, 4] and contiguous."""
    return table[index, 0], table[index, 1], table[index, 2], table[index, 3]


def put(table: Floats, index: int, value: Quad) -> None:
    table[index] = value


def plus(base: Quad, scale: float, other: Quad) -> Quad:
    """base + scale · other"""
    a, b, c, d = (x + scale * y for x, y in zip(base, other, strict=True))
    return a, b, c, d


_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_QUAD = types.containers.UniTuple(types.float64, 4)
_TABLE = types.Array(types.float64, 2, "C")
_FUSED = ("contract", "nsz")


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for place, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(place))
    return vector


def _packed(builder: Any, quad: Any) -> Any:
    return _vector(builder, [builder.extract_value(quad, place) for place in range(4)])


def _unpacked(context: Any, builder: Any, vector: Any) -> Any:
    values = [builder.extract_element(vector, ir.IntType(32)(place)) for place in range(4)]
    return context.make_tuple(builder, _QUAD, values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [index])


def _lower_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _unpacked(context, builder, builder.load(_address(context, builder, signature, values), align=8))


def _lower_put(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(_packed(builder, values[2]), _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _lower_plus(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    product = builder.fmul(_vector(builder, [values[1]] * 4), _packed(builder, values[2]), flags=_FUSED)
    return _unpacked(context, builder, builder.fadd(_packed(builder, values[0]), product, flags=_FUSED))


type_callable(row)(lambda context: lambda table, index: _QUAD if table == _TABLE else None)
type_callable(put)(
    lambda context: lambda table, index, value: types.none if (table, value) == (_TABLE, _QUAD) else None
)
type_callable(plus)(
    lambda context: (
        lambda base, scale, other: _QUAD if base == other == _QUAD and scale == types.float64 else None
    )
)
lower_builtin(row, types.Array, types.Integer)(_lower_row)
lower_builtin(put, types.Array, types.Integer, type(_QUAD))(_lower_put)
lower_builtin(plus, type(_QUAD), types.Float, type(_QUAD))(_lower_plus)
