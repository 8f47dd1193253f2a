"""Explicit SIMD for kernels: WIDTH numbers that are added and multiplied at once.

A compiler vectorises a sum only if it may reorder it, and its order then differs between code that was just compiled
and code from the cache. Sums over lanes are as quick, and their order is the one written down.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, signature, name), arguments)


def _suffix(vector: Any) -> str:
    return f"v{WIDTH}{vector.element.intrinsic_name}"


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))


def _repeat(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.Constant(ir.VectorType(value.type, WIDTH), None), value, _INDEX(0))
    return _pick(builder, vector, [0] * WIDTH)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _fold(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    while half := vector.type.count // 2:
        vector = combine(builder, *(_pick(builder, vector, list(range(first, first + half))) for first in (0, half)))
    return builder.extract_element(vector, _INDEX(0))


def _emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, arguments: emit(builder, *arguments)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """For arguments that begin (array, place): a pointer to the lanes at `place`."""
    kind, place = signature.args[:2]
    if isinstance(place, types.BaseTuple):
        parts = [(builder.extract_value(arguments[1], axis), part) for axis, part in enumerate(place)]
    else:
        parts = [(arguments[1], place)]
    indices = [context.cast(builder, index, part, types.intp) for index, part in parts]
    array, offset = context.make_array(kind)(context, builder, arguments[0]), indices[0]
    for axis, index in enumerate(indices[1:], 1):
        offset = builder.add(builder.mul(offset, builder.extract_value(array.shape, axis)), index)
    vector = context.get_value_type(_Lanes(kind.dtype))
    return builder.bitcast(builder.gep(array.data, [offset], inbounds=True), vector.as_pointer())


def _first_lanes(builder: Any, count: Any) -> Any:
    numbers = ir.Constant(ir.VectorType(_INDEX, WIDTH), list(range(WIDTH)))
    return builder.icmp_signed("<", numbers, _repeat(builder, builder.trunc(count, _INDEX)))


@intrinsic
def load(typing: Any, array: Any, place: Any, stop: Any) -> Any:
    """From the index `place` along the last axis of a C-ordered array. Lanes from the index `stop` on hold 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        pointer, last = _address(context, builder, signature, arguments), (arguments[1], place)
        if isinstance(place, types.BaseTuple):
            last = (builder.extract_value(arguments[1], len(place) - 1), place[-1])
        left = builder.sub(
            context.cast(builder, arguments[2], stop, types.intp), context.cast(builder, *last, types.intp)
        )
        with builder.if_else(builder.icmp_signed(">=", left, left.type(WIDTH)), likely=True) as (whole, partial):
            with whole:
                loaded = [(builder.load(pointer, align=1), builder.block)]
            with partial:
                name, inside = f"llvm.masked.load.{_suffix(vector)}.p0", _first_lanes(builder, left)
                loaded.append((_call(builder, name, vector, pointer, _INDEX(1), inside, vector(None)), builder.block))
        result = builder.phi(vector)
        for value, block in loaded:
            result.add_incoming(value, block)
        return result

    return (_Lanes(array.dtype)(array, place, stop), generate) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, place: Any, lanes: Any) -> Any:
    """The inverse of `load_whole`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return (types.none(array, place, _Lanes(array.dtype)), generate) if array.layout == "C" else None


@intrinsic
def load_whole(typing: Any, array: Any, place: Any) -> Any:
    """As `load`, without the test for the end, for arrays that are padded."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return (_Lanes(array.dtype)(array, place), generate) if array.layout == "C" else None


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """`value` in every lane."""
    return _Lanes(value)(value), _emitting(_repeat)


@intrinsic
def widened(typing: Any, lanes: Any) -> Any:
    """In float64."""
    wide = ir.VectorType(ir.DoubleType(), WIDTH)
    return _Lanes(types.float64)(lanes), _emitting(lambda builder, vector: builder.fpext(vector, wide))


@intrinsic
def add_product(typing: Any, start: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, start: Any, left: Any, right: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.{_suffix(start.type)}", start.type, left, right, start)

    return start(start, start, start), _emitting(emit)


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    return lanes(lanes), _emitting(lambda builder, x: _call(builder, f"llvm.fabs.{_suffix(x.type)}", x.type, x))


@intrinsic
def root(typing: Any, lanes: Any) -> Any:
    return lanes(lanes), _emitting(lambda builder, x: _call(builder, f"llvm.sqrt.{_suffix(x.type)}", x.type, x))


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    return left(left, left), _emitting(_larger)


@intrinsic
def is_below(typing: Any, left: Any, right: Any) -> Any:
    """1 or 0 in each lane."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), left.type([1.0] * WIDTH), left.type(None))

    return left(left, left), _emitting(emit)


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    return lanes.dtype(lanes), _emitting(lambda builder, vector: _fold(builder, vector, ir.IRBuilder.fadd))


@intrinsic
def totals(typing: Any, many: Any) -> Any:
    """Of a tuple of WIDTH lanes: in lane i, the total of the ith. Far quicker than a `total` of each."""

    def emit(builder: Any, packed: Any) -> Any:
        vectors, size = [builder.extract_value(packed, index) for index in range(WIDTH)], WIDTH
        while size := size // 2:  # Each vector holds groups of 2 * size lanes, and each group is halved.
            low = [first + lane for first in range(0, 2 * WIDTH, 2 * size) for lane in range(size)]
            masks = [ir.Constant(ir.VectorType(_INDEX, WIDTH), [lane + shift for lane in low]) for shift in (0, size)]
            pairs = zip(vectors[::2], vectors[1::2])
            vectors = [builder.fadd(*(builder.shuffle_vector(*pair, mask) for mask in masks)) for pair in pairs]
        return vectors[0]

    return many.dtype(many), _emitting(emit)


@intrinsic
def counting(typing: Any, like: Any) -> Any:
    """0, 1, 2 and so on."""
    return like(like), _emitting(lambda builder, vector: vector.type([float(lane) for lane in range(WIDTH)]))


@intrinsic
def largest(typing: Any, lanes: Any) -> Any:
    return lanes.dtype(lanes), _emitting(lambda builder, vector: _fold(builder, vector, _larger))


for _operator, _instruction in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
):
    type_callable(_operator)(lambda _: lambda left, right: left if isinstance(left, _Lanes) and left == right else None)
    lower_builtin(_operator, _Lanes, _Lanes)(_emitting(_instruction))
