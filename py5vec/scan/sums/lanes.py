"""Vector instructions on 16-bit counts, for Numba's kernels.

Numba vectorises only a plain inner loop, and cannot hold a sum in registers while it runs through
several rows. These few operations can. They are written in LLVM's own terms, which it turns into
the instructions of whatever processor it finds. None checks its bounds.

Numba's cache does not see a change in this file, so delete __pycache__ after making one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDE = 128  # counts that are handled at once: four registers of AVX-512, or eight of AVX2
BUNCH = 8  # neighbouring counts of which `bunch_maxima` keeps one
LONG_BUNCH = 32  # of which the sweep of the sky keeps one
FULL = 2**16 - 1  # at which a sum stops, in place of overflowing

_COUNT = ir.IntType(16)


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes({count})")


@register_model(_Lanes)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(_COUNT, lanes.count))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """Of `count` lanes. The first argument is an array, and the second a place in it."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    place = context.cast(builder, arguments[1], signature.args[1], types.intp)
    first = builder.gep(array.data, [place])
    return builder.bitcast(first, ir.VectorType(_COUNT, count).as_pointer())


def _call(builder: Any, name: str, first: Any, second: Any) -> Any:
    kind = ir.FunctionType(first.type, [first.type, first.type])
    full_name = f"llvm.{name}.v{first.type.count}i16"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, full_name), [first, second]
    )


def _loader(count: int) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, place: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, count), align=2)

        return _Lanes(count)(array, place), build

    return load


def _lane_by_lane(name: str) -> Any:
    @intrinsic
    def combine(typing: Any, first: Any, second: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _call(builder, name, *arguments)

        return first(first, second), build

    return combine


load = _loader(WIDE)  # array[place : place + WIDE]
load_bunch = _loader(BUNCH)  # array[place : place + BUNCH]
load_long_bunch = _loader(LONG_BUNCH)
add = _lane_by_lane("uadd.sat")  # minimum(first + second, FULL)
larger = _lane_by_lane("umax")  # maximum(first, second)


@intrinsic
def _store(typing: Any, array: Any, place: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, lanes.count)
        builder.store(arguments[2], address, align=2)

    return types.void(array, place, lanes), build


def _maxima_over(bunch: int) -> Any:
    @intrinsic
    def maxima(typing: Any, lanes: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            (values,) = arguments

            def halves(first: list[int], second: list[int]) -> Any:
                places = ir.VectorType(ir.IntType(32), len(first))
                parts = [
                    builder.shuffle_vector(values, values, places(one)) for one in (first, second)
                ]
                return _call(builder, "umax", *parts)

            # Each bunch is folded in half, which moves whole registers, until it has eight counts.
            size = bunch
            while size > BUNCH:
                size //= 2
                first = [k for k in range(values.type.count) if k // size % 2 == 0]
                values = halves(first, [k + size for k in first])
            while (count := values.type.count) > lanes.count // bunch:
                values = halves(list(range(0, count, 2)), list(range(1, count, 2)))
            return values

        return _Lanes(lanes.count // bunch)(lanes), build

    return maxima


@intrinsic
def _next_above(typing: Any, first: Any, second: Any, start: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(2 * first.count)  # with room for a last bit, which ends the search
        is_above = builder.icmp_unsigned(">", arguments[0], arguments[1])
        mask = builder.zext(builder.bitcast(is_above, ir.IntType(first.count)), bits)
        mask = builder.or_(mask, bits(1 << first.count))
        skipped = context.cast(builder, arguments[2], start, types.intp)
        rest = builder.lshr(mask, builder.zext(skipped, bits))
        return builder.add(
            skipped, builder.trunc(builder.cttz(rest, cgutils.true_bit), skipped.type)
        )

    return types.intp(first, second, start), build


@intrinsic
def _any_above(typing: Any, first: Any, second: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(first.count)
        mask = builder.bitcast(builder.icmp_unsigned(">", *arguments), bits)
        return builder.icmp_unsigned("!=", mask, bits(0))

    return types.boolean(first, second), build


@intrinsic
def _greatest(typing: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_COUNT, [arguments[0].type])
        name = f"llvm.vector.reduce.umax.v{lanes.count}i16"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return types.uint16(lanes), build


greatest: Any = _greatest  # lanes.max()
store: Any = _store  # array[place : place + len(lanes)] = lanes
bunch_maxima = _maxima_over(BUNCH)  # lanes.reshape(-1, BUNCH).max(axis=1)
long_bunch_maxima = _maxima_over(LONG_BUNCH)
any_above: Any = _any_above  # any(first > second)
next_above: Any = _next_above  # the first lane from `start` on where first > second, or else WIDE
