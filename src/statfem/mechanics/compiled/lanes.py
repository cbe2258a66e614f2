"""Several samples in one SIMD register, for compiled kernels.

`load(array, i)` gives a float from an array (n,), and `LANES` floats from an array (n, LANES). Both have
arithmetic, so one kernel serves a single solve and a group of samples. The vector type is explicit
because LLVM does not vectorise these loops by itself.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ("contract", "nsz")  # fused multiply-add, but NaN still signals a failed sample


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(function: Any, emit: Any) -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    type_callable(function)(lambda context: lambda a, b: _LANES if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(
            lambda context, builder, signature, args: emit(builder, *(_vector(builder, arg) for arg in args))
        )


def _power(builder: Any, base: Any, exponent: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.pow.v{LANES}f64"), [base, exponent])


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FLAGS))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FLAGS))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FLAGS))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b, flags=("arcp",)))
_define(operator.pow, _power)


def _entry(array: Any) -> Any:
    if array.layout != "C" or array.dtype != types.float64:
        raise TypeError(f"kernels need contiguous float64 arrays, not {array}")
    return types.float64 if array.ndim == 1 else _LANES


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    kind = context.get_value_type(_entry(signature.args[0]))
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    width = LANES if kind == _VECTOR else 1
    return builder.bitcast(builder.gep(data, [builder.mul(index, index.type(width))]), kind.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    return _entry(array)(array, index), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic(prefer_literal=True)
def load_row(typing: Any, array: Any, row: Any, width: Any) -> Any:
    """The tuple of the `width` entries from row · width on. The width must be known when the kernel is compiled."""
    if not isinstance(width, types.IntegerLiteral):
        return None
    count = width.literal_value

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.mul(args[1], args[1].type(count))
        places = [(args[0], builder.add(first, first.type(k))) for k in range(count)]
        entries = [builder.load(_address(context, builder, signature, place), align=8) for place in places]
        return context.make_tuple(builder, signature.return_type, entries)

    return types.UniTuple(_entry(array), count)(array, row, width), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.none(array, index, _entry(array)), emit


@intrinsic
def zero_like(typing: Any, array: Any) -> Any:
    """Zero, of the type that `load` gives for this array."""
    return _entry(array)(array), lambda context, builder, signature, args: context.get_value_type(_entry(array))(None)


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger of the two in each lane, or `a` where either is NaN."""
    return a(a, a), lambda context, builder, signature, args: builder.select(
        builder.fcmp_ordered("<", *args), *args[::-1]
    )


@intrinsic
def any_positive(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.fcmp_ordered(">", _vector(builder, args[0]), _VECTOR(None))
        bits = builder.bitcast(mask, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value), emit
