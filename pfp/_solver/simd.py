"""A SIMD vector type for Numba: sixteen float32 values that a kernel holds in registers.

Numba vectorises long loops only, and keeps their running sums in memory. LLVM maps this type onto whatever
vector registers the processor has. Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

from pfp._solver.tiles import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = ("contract", "nsz")
intrinsic: Any = extending.intrinsic  # its type hints count the first argument, which callers do not give


class _SimdVector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="SimdVector")


@register_model(_SimdVector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_SIMD_VECTOR = _SimdVector()


def _emit_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """Load a vector from this flat index of a contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_emit_address(context, builder, signature, arguments), align=4)

    return _SIMD_VECTOR(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, place: Any, values: Any) -> Any:
    """Store a vector at this flat index of a contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _emit_address(context, builder, signature, arguments), align=4)

    return types.void(array, types.int64, values), emit


@intrinsic
def broadcast(_: Any, value: Any) -> Any:
    """Make a vector with this value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _SIMD_VECTOR(types.float32), emit


def _define_operator(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    """Compile a Python operator on two vectors to this LLVM instruction."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=_FLAGS)

    type_callable(symbol)(lambda context: lambda a, b: _SIMD_VECTOR if a == b == _SIMD_VECTOR else None)
    lower_builtin(symbol, _SimdVector, _SimdVector)(emit)


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.mul, "fmul")
