"""A SIMD vector of floats that kernels keep in registers.

Its LANES elements, the lanes, are computed side by side. The scorer puts a frame in each, and
multiplex Viterbi a scene.

LLVM maps it to whatever the processor has: two AVX-512 registers, two of AVX2 or four of NEON.
With only one, each multiply-add would wait for a load of its own. Results do not depend on it.
numba's own loop vectoriser would keep the accumulators in memory.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from llvmlite.ir import IRBuilder
from numba import config, extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

from pyhmm.jit import track


def _has_avx512() -> bool:
    """Of the processor that numba compiles for, which its environment variables can change."""
    if chosen := getattr(config, "CPU_FEATURES", None):
        return "+avx512f" in chosen
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on this system
        return False
    return bool(getattr(config, "ENABLE_AVX", True) and features.get("avx512f"))


LANES = 32 if _has_avx512() else 16
LOWEST_EXPONENT = -69.0  # keeps products with small weights clear of slow denormal numbers

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: types.Type) -> None:
        super().__init__(manager, kind, _FLOATS)


def _constant(value: float) -> ir.Constant:
    return ir.Constant(_INTS if isinstance(value, int) else _FLOATS, [value] * LANES)


def _fma(builder: IRBuilder, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
    name = f"llvm.fmuladd.v{LANES}f32"
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, [a, b, c])


def _maximum(builder: IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _minimum(builder: IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _polynomial(builder: IRBuilder, x: ir.Value, coefficients: list[float]) -> ir.Value:
    result = _constant(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = _fma(builder, result, x, _constant(coefficient))
    return result


def _exp(builder: IRBuilder, x: ir.Value) -> ir.Value:
    """For x <= 0: a power of two, put in the exponent bits, times a series in the remainder."""
    x = _maximum(builder, x, _constant(LOWEST_EXPONENT))
    power = builder.fptosi(_fma(builder, x, _constant(1 / math.log(2)), _constant(-0.5)), _INTS)
    remainder = _fma(builder, builder.sitofp(power, _FLOATS), _constant(-math.log(2)), x)
    series = _polynomial(builder, remainder, [1 / math.factorial(n) for n in range(7)])
    bits = builder.add(builder.bitcast(series, _INTS), builder.shl(power, _constant(23)))
    return builder.bitcast(bits, _FLOATS)


def _log(builder: IRBuilder, x: ir.Value) -> ir.Value:
    """For normal x > 0: the exponent bits, plus the artanh series of a mantissa near one."""
    root_half = 0x3F3504F3
    bits = builder.bitcast(x, _INTS)
    power = builder.ashr(builder.sub(bits, _constant(root_half)), _constant(23))
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, _constant(23))), _FLOATS)
    one = _constant(1.0)
    s = builder.fdiv(builder.fsub(mantissa, one), builder.fadd(mantissa, one))
    series = builder.fmul(s, _polynomial(builder, builder.fmul(s, s), [2.0, 2 / 3, 2 / 5, 2 / 7]))
    return _fma(builder, builder.sitofp(power, _FLOATS), _constant(math.log(2)), series)


def _address(context: Any, builder: IRBuilder, kind: types.Array, args: list[ir.Value]) -> ir.Value:
    data = context.make_array(kind)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _FLOATS.as_pointer())


def _is_flat(array: types.Type) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The lanes that start at a flat index of a float32 array."""

    def generate(context: Any, builder: IRBuilder, signature: Any, args: Any) -> ir.Value:
        return builder.load(_address(context, builder, array, args), align=4)

    return (_lanes(array, types.intp), generate) if _is_flat(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes from a flat index of a float32 array."""

    def generate(context: Any, builder: IRBuilder, signature: Any, args: Any) -> ir.Value:
        builder.store(args[2], _address(context, builder, array, args), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _lanes), generate) if _is_flat(array) else None


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: IRBuilder, signature: Any, args: Any) -> ir.Value:
        first = builder.insert_element(_constant(0.0), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _constant(0))

    return _lanes(types.float32), generate


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c"""
    return _lanewise(_fma, 3)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(_maximum, 2)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(_minimum, 2)


@intrinsic
def smallest(typing: Any, values: Any) -> Any:
    """The least of the lanes."""

    def generate(context: Any, builder: IRBuilder, signature: Any, args: Any) -> ir.Value:
        least = args[0]
        span = LANES
        while span := span // 2:
            order = ir.Constant(_INTS, [lane ^ span for lane in range(LANES)])
            least = _minimum(builder, least, builder.shuffle_vector(least, least, order))
        return builder.extract_element(least, ir.IntType(32)(0))

    return types.float32(_lanes), generate


@intrinsic
def exp(typing: Any, x: Any) -> Any:
    """Of each lane, for x <= 0. Lanes below LOWEST_EXPONENT count as that."""
    return _lanewise(_exp, 1)


@intrinsic
def log(typing: Any, x: Any) -> Any:
    """Of each lane, for normal x > 0."""
    return _lanewise(_log, 1)


def _lanewise(emit: Callable[..., ir.Value], arity: int) -> Any:
    return _lanes(*[_lanes] * arity), lambda context, builder, signature, args: emit(builder, *args)


def _define_operator(symbol: Callable[..., Any], emit: Callable[..., ir.Value]) -> None:
    type_callable(symbol)(lambda context: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(symbol, _lanes, _lanes)(_lanewise(emit, 2)[1])


_define_operator(operator.add, IRBuilder.fadd)
_define_operator(operator.sub, IRBuilder.fsub)
track(globals())
