"""A vector of eight floats for numba, with +, -, * and a few functions.

numba does not vectorise loops this short by itself. LLVM maps the type onto whatever the
processor has. Nothing is reordered or fused, so the results do not depend on which that is.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pbh_prospects.physics.units import Array

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="pbh_vector")


vector = VectorType()
register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_zeros(length: int) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    buffer = np.zeros(length + LANES)
    start = -buffer.ctypes.data // 8 % LANES
    return buffer[start : start + length]


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _lanewise(combine: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: combine(builder, *args)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]` of a contiguous array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return vector(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), generate


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(builder: Any, number: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * LANES)

    return vector(types.float64), _lanewise(generate)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    def generate(builder: Any, lanes: Any) -> Any:
        while (half := lanes.type.count // 2) > 0:
            low, high = list(range(half)), list(range(half, 2 * half))
            lanes = builder.fadd(_shuffle(builder, lanes, low), _shuffle(builder, lanes, high))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return types.float64(vector), _lanewise(generate)


@intrinsic
def smaller(typing: Any, left: Any, right: Any) -> Any:
    return vector(vector, vector), _lanewise(
        lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y)
    )


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    return vector(vector, vector), _lanewise(
        lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y)
    )


@intrinsic
def bits_of(typing: Any, value: Any) -> Any:
    """The 64 bits of a float, as an integer."""
    return types.int64(types.float64), _lanewise(lambda b, x: b.bitcast(x, ir.IntType(64)))


for _operator, _instruction in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
):
    type_callable(_operator)(lambda _: lambda x, y: vector if x == y == vector else None)
    lower_builtin(_operator, vector, vector)(_lanewise(_instruction))
