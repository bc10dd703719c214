"""A Numba value of 32 floats, for inner loops that must stay in vector registers.

Numba vectorises only an innermost loop, which sends every partial sum of a distance through
memory. These operations emit LLVM's generic vector instructions instead, which it lowers to
whatever the processor has. In compiled code, lanes support `+ - * /` with each other and with
scalars, `abs`, and the functions here. Nothing is bounds-checked.

Numba's cache does not see edits to this file: delete `__pycache__` after one.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from ecgbench.utils.arrays import Array
from ecgbench.utils.compiling import compiled

WIDTH = 32
compile_kernel = compiled(nogil=True, error_model="numpy")
# Without reference counting, which would cost two atomic operations an array at every call.
inline_kernel = numba.njit(forceinline=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
_FUSE = ("contract",)


def to_tiles(X: Array) -> Array:
    """Rows regrouped as (tile, feature, lane), the last tile padded with zeros."""
    count = -(-len(X) // WIDTH)
    padded = np.zeros((count * WIDTH, X.shape[1]), X.dtype)
    padded[: len(X)] = X
    # A load that straddles two cache lines costs double, so the tiles start on one.
    room = np.empty(padded.size + 64, X.dtype)
    start = -room.ctypes.data % 64 // X.itemsize
    tiles = room[start : start + padded.size].reshape(count, X.shape[1], WIDTH)
    tiles[:] = padded.reshape(count, WIDTH, X.shape[1]).transpose(0, 2, 1)
    return tiles


class Lanes(types.Type):
    """The Numba type."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Emit a scalar as lanes that all hold it. Lanes stay as they are."""
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    scalar = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(key: Any, count: int, emit: Callable[..., Any], result: Any = None) -> Any:
    """Teach Numba `key` of `count` arguments: lanes, or scalars to spread over them."""

    def infer(*kinds: Any) -> Any:
        lanes = next((kind for kind in kinds if isinstance(kind, Lanes)), None)
        return lanes and (result or lanes)

    typer: dict[int, Any] = {1: lambda a: infer(a), 2: lambda a, b: infer(a, b)}
    type_callable(key)(lambda context: typer[count])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = next(kind for kind in signature.args if isinstance(kind, Lanes))
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(spread(context, builder, *pair, lanes) for pair in pairs))

    rest = [Lanes] * (count - 1)
    lower_builtin(key, Lanes, *rest)(lower)
    if count == 2:
        lower_builtin(key, Lanes, types.Number)(lower)
        lower_builtin(key, types.Number, Lanes)(lower)
    return key


def _bits(builder: Any, value: Any) -> Any:
    size = 32 if isinstance(value.type.element, ir.FloatType) else 64
    return builder.bitcast(value, ir.VectorType(ir.IntType(size), WIDTH))


def _abs(builder: Any, value: Any) -> Any:
    bits = _bits(builder, value)
    mask = bits.type([2 ** (bits.type.element.width - 1) - 1] * WIDTH)
    return builder.bitcast(builder.and_(bits, mask), value.type)


def _mask(builder: Any, a: Any, b: Any, comparison: str = "<") -> Any:
    return builder.bitcast(builder.fcmp_ordered(comparison, a, b), ir.IntType(WIDTH))


def _any(comparison: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        mask = _mask(builder, a, b, comparison)
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return emit


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _where_positive(builder: Any, test: Any, value: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", test, test.type(None)), value, test.type(None))


def _exp2(builder: Any, x: Any) -> Any:
    """2^x as 2^n times a polynomial in x - n, for the whole number n nearest to x."""
    single = isinstance(x.type.element, ir.FloatType)
    mantissa, degree = (23, 5) if single else (52, 11)

    def constant(value: Any) -> Any:
        return x.type([float(value)] * WIDTH)

    x = _maximum(builder, x, constant(-80))  # smaller values would turn subnormal, and slow
    magic = constant(1.5 * 2**mantissa)  # adding it leaves n in the lowest bits
    rounded = builder.fadd(x, magic)
    rest = builder.fsub(x, builder.fsub(rounded, magic))
    series = np.polynomial.Chebyshev.interpolate(np.exp2, degree, domain=[-0.5, 0.5])
    *lower, highest = series.convert(kind=np.polynomial.Polynomial).coef
    value = constant(highest)
    for term in reversed(lower):
        value = builder.fadd(builder.fmul(value, rest, flags=_FUSE), constant(term), flags=_FUSE)
    bits = _bits(builder, rounded)
    power = builder.shl(bits, bits.type([mantissa] * WIDTH))
    return builder.bitcast(builder.add(_bits(builder, value), power), x.type)


def _compiled_only() -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        raise NotImplementedError("lanes exist in compiled code only")

    return function


_define(operator.add, 2, lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_define(operator.sub, 2, lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_define(operator.mul, 2, lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_define(operator.truediv, 2, lambda builder, a, b: builder.fdiv(a, b))
_define(abs, 1, _abs)
maximum = _define(_compiled_only(), 2, _maximum)
exp2 = _define(_compiled_only(), 1, _exp2)
where_positive = _define(_compiled_only(), 2, _where_positive)  # (test, value): value, or else 0
which_below = _define(_compiled_only(), 2, _mask, types.uint32)  # a bit for each lane
any_below = _define(_compiled_only(), 2, _any("<"), types.boolean)  # False for NaN
any_at_most = _define(_compiled_only(), 2, _any("<="), types.boolean)

# These take a C-contiguous array as a flat run of vectors, and `place` counts in vectors.
load = _compiled_only()  # (array, place)
store = _compiled_only()  # (array, place, lanes)
zeros = _compiled_only()  # (array): lanes of 0 in the array's type
as_floats = _compiled_only()  # (lanes of small whole numbers, array): the same in the array's type
type_callable(load)(lambda context: lambda array, place: Lanes(array.dtype))
type_callable(store)(lambda context: lambda array, place, lanes: types.none)
type_callable(zeros)(lambda context: lambda array: Lanes(array.dtype))
type_callable(as_floats)(lambda context: lambda lanes, array: Lanes(array.dtype))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = signature.args[0]
    if array.layout != "C":
        raise TypeError("lanes need a C-contiguous array")
    data = context.make_array(array)(context, builder, values[0]).data
    vectors = builder.bitcast(data, context.get_value_type(Lanes(array.dtype)).as_pointer())
    return cgutils.gep(builder, vectors, values[1])


@lower_builtin(load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=4)


@lower_builtin(store, types.Array, types.Integer, Lanes)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


@lower_builtin(zeros, types.Array)
def _zeros(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.get_value_type(signature.return_type)(None)


@lower_builtin(as_floats, Lanes, types.Array)
def _as_floats(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    narrow = builder.trunc(values[0], ir.VectorType(ir.IntType(32), WIDTH))
    return builder.sitofp(narrow, context.get_value_type(signature.return_type))
