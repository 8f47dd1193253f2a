"""Lanes as a type of Numba's, and the pieces of LLVM code that lanes.py builds its operations from."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from sled_cli.engine.layout import WIDTH

INT32 = ir.IntType(32)


class Lanes(types.Type):
    """WIDTH numbers of one type, held as an LLVM vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Lanes) -> None:
        element = manager.lookup(lanes_type.dtype).get_value_type()
        super().__init__(manager, lanes_type, ir.VectorType(element, WIDTH))


def emitting(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's form of a code generator, for one that needs only the builder and the arguments."""
    return lambda context, builder, signature, arguments: emit(builder, *arguments)


def call(builder: Any, name: str, return_type: Any, *arguments: Any) -> Any:
    """Calls one of LLVM's own functions, which is declared at its first use in a module."""
    function = builder.module.globals.get(name)
    if function is None:
        signature = ir.FunctionType(return_type, [argument.type for argument in arguments])
        function = ir.Function(builder.module, signature, name)
    return builder.call(function, arguments)


def type_suffix(vector_type: Any) -> str:
    """What LLVM adds to a function's name for this type, such as v16f32."""
    return f"v{WIDTH}{vector_type.element.intrinsic_name}"


def lane_numbers(numbers: Iterable[int]) -> Any:
    """A constant vector of int32, such as a shuffle takes for its mask."""
    listed = list(numbers)
    return ir.Constant(ir.VectorType(INT32, len(listed)), listed)


def repeat(builder: Any, value: Any) -> Any:
    """A vector with the scalar `value` in each of its WIDTH lanes."""
    zeros = ir.Constant(ir.VectorType(value.type, WIDTH), None)
    in_first_lane = builder.insert_element(zeros, value, INT32(0))
    return builder.shuffle_vector(in_first_lane, in_first_lane, lane_numbers([0] * WIDTH))


def select_larger(builder: Any, left: Any, right: Any) -> Any:
    """Lane by lane. Where either is NaN, it gives `right`."""
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def fold(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    """Combines a vector's two halves until one number is left."""
    while vector.type.count > 1:
        half = vector.type.count // 2
        low = builder.shuffle_vector(vector, vector, lane_numbers(range(half)))
        high = builder.shuffle_vector(vector, vector, lane_numbers(range(half, 2 * half)))
        vector = combine(builder, low, high)
    return builder.extract_element(vector, INT32(0))


def indices_of(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """For arguments that begin (array, place), where `place` is an index or a tuple of them: one for each axis."""
    place = arguments[1]
    place_type = signature.args[1]
    if not isinstance(place_type, types.BaseTuple):
        return [context.cast(builder, place, place_type, types.intp)]
    return [
        context.cast(builder, builder.extract_value(place, axis), index_type, types.intp)
        for axis, index_type in enumerate(place_type)
    ]


def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """For arguments that begin (array, place): a pointer to the lanes at `place` of the C-ordered array."""
    array_type = signature.args[0]
    indices = indices_of(context, builder, signature, arguments)
    array = context.make_array(array_type)(context, builder, arguments[0])
    offset = indices[0]
    for axis in range(1, len(indices)):
        length = builder.extract_value(array.shape, axis)
        offset = builder.add(builder.mul(offset, length), indices[axis])
    first_number = builder.gep(array.data, [offset], inbounds=True)
    vector_type = context.get_value_type(Lanes(array_type.dtype))
    return builder.bitcast(first_number, vector_type.as_pointer())


def load_first_lanes(builder: Any, pointer: Any, vector_type: Any, count: Any) -> Any:
    """The lanes from `count` on hold 0, and their memory is not read."""
    counts = repeat(builder, builder.trunc(count, INT32))
    is_wanted = builder.icmp_signed("<", lane_numbers(range(WIDTH)), counts)
    alignment = INT32(1)
    zeros = vector_type(None)
    name = f"llvm.masked.load.{type_suffix(vector_type)}.p0"
    return call(builder, name, vector_type, pointer, alignment, is_wanted, zeros)
