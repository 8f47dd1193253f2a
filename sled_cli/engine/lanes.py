"""Explicit SIMD for kernels: WIDTH numbers that are added and multiplied at once.

A compiler vectorises a sum only if it may reorder it, and its order then differs between code that was just compiled
and code from the cache. Sums over lanes are as quick, and their order is the one written down.

Each function here is a Numba intrinsic, which a kernel calls without `typing`. It is given the types of its arguments,
and returns its signature, written result(arguments), and a generator of its code. None refuses those types.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from sled_cli.engine.lanes_ir import (
    Lanes,
    address,
    call,
    emitting,
    fold,
    indices_of,
    lane_numbers,
    load_first_lanes,
    repeat,
    select_larger,
    type_suffix,
)
from sled_cli.engine.layout import WIDTH


@intrinsic
def load(typing: Any, array: Any, place: Any, stop: Any) -> Any:
    """From the index `place` along the last axis of a C-ordered array. Lanes from the index `stop` on hold 0."""
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector_type = context.get_value_type(signature.return_type)
        pointer = address(context, builder, signature, arguments)
        first_index = indices_of(context, builder, signature, arguments)[-1]
        stop_index = context.cast(builder, arguments[2], stop, types.intp)
        remaining = builder.sub(stop_index, first_index)
        is_whole = builder.icmp_signed(">=", remaining, remaining.type(WIDTH))
        with builder.if_else(is_whole, likely=True) as (if_whole, if_partial):
            with if_whole:
                whole = builder.load(pointer, align=1)
                whole_block = builder.block
            with if_partial:
                partial = load_first_lanes(builder, pointer, vector_type, remaining)
                partial_block = builder.block
        result = builder.phi(vector_type)
        result.add_incoming(whole, whole_block)
        result.add_incoming(partial, partial_block)
        return result

    return Lanes(array.dtype)(array, place, stop), generate


@intrinsic
def load_whole(typing: Any, array: Any, place: Any) -> Any:
    """As `load`, without the test for the end, for arrays that are padded."""
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, signature, arguments), align=1)

    return Lanes(array.dtype)(array, place), generate


@intrinsic
def store(typing: Any, array: Any, place: Any, lanes: Any) -> Any:
    """The inverse of `load_whole`."""
    if array.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(array, place, Lanes(array.dtype)), generate


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """`value` in every lane."""
    return Lanes(value)(value), emitting(repeat)


@intrinsic
def counting(typing: Any, like: Any) -> Any:
    """0, 1, 2 and so on, in lanes of the type of `like`."""

    def emit(builder: Any, vector: Any) -> Any:
        return vector.type([float(lane) for lane in range(WIDTH)])

    return like(like), emitting(emit)


@intrinsic
def widened(typing: Any, lanes: Any) -> Any:
    """In float64."""

    def emit(builder: Any, vector: Any) -> Any:
        return builder.fpext(vector, ir.VectorType(ir.DoubleType(), WIDTH))

    return Lanes(types.float64)(lanes), emitting(emit)


@intrinsic
def add_product(typing: Any, start: Any, left: Any, right: Any) -> Any:
    """start + left * right, which is rounded only once where the CPU has an instruction for it."""

    def emit(builder: Any, start: Any, left: Any, right: Any) -> Any:
        return call(builder, f"llvm.fmuladd.{type_suffix(start.type)}", start.type, left, right, start)

    return start(start, start, start), emitting(emit)


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    """The absolute value of each lane."""

    def emit(builder: Any, vector: Any) -> Any:
        return call(builder, f"llvm.fabs.{type_suffix(vector.type)}", vector.type, vector)

    return lanes(lanes), emitting(emit)


@intrinsic
def root(typing: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def emit(builder: Any, vector: Any) -> Any:
        return call(builder, f"llvm.sqrt.{type_suffix(vector.type)}", vector.type, vector)

    return lanes(lanes), emitting(emit)


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    """In each lane. It is `right` where either is NaN."""
    return left(left, left), emitting(select_larger)


@intrinsic
def is_below(typing: Any, left: Any, right: Any) -> Any:
    """1 or 0 in each lane. Lanes cannot branch apart, so a product with this stands for an `if`."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        ones = left.type([1.0] * WIDTH)
        zeros = left.type(None)
        return builder.select(builder.fcmp_ordered("<", left, right), ones, zeros)

    return left(left, left), emitting(emit)


@intrinsic
def largest(typing: Any, lanes: Any) -> Any:
    """The largest of the lanes, as one number."""

    def emit(builder: Any, vector: Any) -> Any:
        return fold(builder, vector, select_larger)

    return lanes.dtype(lanes), emitting(emit)


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, as one number, added in a fixed order."""

    def emit(builder: Any, vector: Any) -> Any:
        return fold(builder, vector, ir.IRBuilder.fadd)

    return lanes.dtype(lanes), emitting(emit)


@intrinsic
def totals(typing: Any, many: Any) -> Any:
    """Of a tuple of WIDTH lanes: in lane i, the total of the ith. Far quicker than a `total` of each."""

    def emit(builder: Any, packed: Any) -> Any:
        vectors = [builder.extract_value(packed, index) for index in range(WIDTH)]
        while len(vectors) > 1:
            vectors = _add_halves_of_runs(builder, vectors)
        return vectors[0]

    return many.dtype(many), emitting(emit)


def _add_halves_of_runs(builder: Any, vectors: list[Any]) -> list[Any]:
    """Each total is spread over a run of len(vectors) lanes. With every run halved, two vectors fit into one."""
    run = len(vectors)
    half = run // 2
    lanes_of_two = range(2 * WIDTH)
    low_lanes = lane_numbers(lane for lane in lanes_of_two if lane % run < half)
    high_lanes = lane_numbers(lane for lane in lanes_of_two if lane % run >= half)
    merged = []
    for left, right in zip(vectors[::2], vectors[1::2]):
        low = builder.shuffle_vector(left, right, low_lanes)
        high = builder.shuffle_vector(left, right, high_lanes)
        merged.append(builder.fadd(low, high))
    return merged


def _define_operator(operation: Any, instruction: Any) -> None:
    """Lets kernels write the operator between two lanes of the same type."""

    def result_type(left: Any, right: Any) -> Any:
        return left if isinstance(left, Lanes) and left == right else None

    type_callable(operation)(lambda context: result_type)
    lower_builtin(operation, Lanes, Lanes)(emitting(instruction))


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)
