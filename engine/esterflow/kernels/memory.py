"""How kernels reach memory: records and columns by address, and packs on the stack.

Nothing here checks bounds. `esterflow.jobs` builds every address from a live array of the right shape.
"""

import operator
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from esterflow.kernels import layout
from esterflow.kernels.lanes import DOUBLES, INTEGERS, REAL, WIDTH, LanesType, Real, define, splat

Record: TypeAlias = Any
Packs: TypeAlias = Any
"""A short array of `Real` on the stack."""

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_CACHE_LINE = 64
_PREFETCH_PACKS = 4


class _PacksType(types.Type):
    def __init__(self, item: LanesType) -> None:
        self.item = item
        super().__init__(f"{item.name}[]")


@register_model(_PacksType)
class _PacksModel(models.PrimitiveModel):
    def __init__(self, manager: Any, packs: _PacksType) -> None:
        super().__init__(manager, packs, packs.item.ir_type.as_pointer())


def _get(_context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
    return builder.load(builder.gep(args[0], [args[1]]), align=_CACHE_LINE)


def _set(context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
    builder.store(args[2], builder.gep(args[0], [args[1]]), align=_CACHE_LINE)
    return context.get_dummy_value()


define(operator.getitem, 2, lambda packs, _: packs.item, _get, _PacksType)
define(operator.setitem, 3, lambda packs, _, x: types.none if x == packs.item else None, _set, _PacksType)


@intrinsic
def stack(_: Any, like: Real, count: Any) -> Any:
    """Room for `count` values of the type of `like`, until the calling function returns."""

    def lower(_context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
        room = builder.alloca(like.ir_type, args[1])
        room.align = _CACHE_LINE
        return room

    return _PacksType(like)(like, types.int64), lower


def _reader(dtype: np.dtype[Any]) -> Any:
    """An intrinsic `(address, index)` that gives one item of an array of `dtype`."""
    item = numba.from_dtype(dtype)

    @intrinsic
    def read(_: Any, address: Any, index: Any) -> Any:
        def lower(context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
            place = builder.add(args[0], builder.mul(args[1], _I64(dtype.itemsize)))
            if isinstance(item, types.Record):  # Numba holds a record as a pointer to it
                return builder.inttoptr(place, context.get_value_type(item))
            return builder.load(builder.inttoptr(place, context.get_value_type(item).as_pointer()))

        return item(types.int64, types.int64), lower

    return read


float_at = _reader(np.dtype(np.float64))
plan_at = _reader(layout.PLAN)
weights_at = _reader(layout.WEIGHTS)
ester_at = _reader(layout.ESTER)
fluid_at = _reader(layout.FLUID)
station_at = _reader(layout.STATION)
output_at = _reader(layout.OUTPUT)
column_at = _reader(layout.COLUMN)


def _is_full_run(builder: ir.IRBuilder, stride: ir.Value, count: ir.Value, itemsize: int) -> ir.Value:
    return builder.and_(
        builder.icmp_signed("==", stride, _I64(itemsize)), builder.icmp_signed("==", count, _I64(WIDTH))
    )


def _gather(builder: ir.IRBuilder, address: ir.Value, stride: ir.Value, count: ir.Value) -> ir.Value:
    lane, last = ir.Constant(INTEGERS, list(range(WIDTH))), splat(builder, builder.sub(count, _I64(1)))
    row = builder.select(builder.icmp_signed("<", lane, last), lane, last)
    pointers = ir.VectorType(ir.DoubleType().as_pointer(), WIDTH)
    places = builder.inttoptr(
        builder.add(splat(builder, address), builder.mul(row, splat(builder, stride))), pointers
    )
    everywhere = splat(builder, ir.IntType(1)(1))
    gather = builder.module.declare_intrinsic(
        f"llvm.masked.gather.v{WIDTH}f64.v{WIDTH}p0",
        fnty=ir.FunctionType(DOUBLES, [pointers, _I32, everywhere.type, DOUBLES]),
    )
    return builder.call(gather, [places, _I32(1), everywhere, ir.Constant(DOUBLES, ir.Undefined)])


@intrinsic
def load(_: Any, address: Any, stride: Any, count: Any) -> Any:
    """`count` doubles, `stride` bytes apart. The last one fills the spare lanes, so none holds rubbish."""

    def lower(_context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
        address, stride, count = args
        result = cgutils.alloca_once(builder, DOUBLES)
        single = builder.or_(
            builder.icmp_signed("==", stride, _I64(0)), builder.icmp_signed("==", count, _I64(1))
        )
        with builder.if_else(_is_full_run(builder, stride, count, 8)) as (run, other):
            with run:
                builder.store(builder.load(builder.inttoptr(address, DOUBLES.as_pointer()), align=1), result)
            with other, builder.if_else(single) as (one, many):
                with one:
                    first = builder.load(builder.inttoptr(address, ir.DoubleType().as_pointer()), align=1)
                    builder.store(splat(builder, first), result)
                with many:
                    builder.store(_gather(builder, address, stride, count), result)
        return builder.load(result)

    return REAL(types.int64, types.int64, types.int64), lower


@intrinsic
def store(_: Any, address: Any, stride: Any, count: Any, x: Real) -> Any:
    """Write the first `count` lanes of values or flags, `stride` bytes apart."""

    def lower(context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
        address, stride, count, vector = args
        element = vector.type.element
        with builder.if_else(_is_full_run(builder, stride, count, context.get_abi_sizeof(element))) as (run, other):
            with run:
                builder.store(vector, builder.inttoptr(address, vector.type.as_pointer()), align=1)
            with other:
                spilled = cgutils.alloca_once(builder, vector.type)
                builder.store(vector, spilled)
                with cgutils.for_range(builder, count) as lane:
                    item = builder.load(builder.gep(builder.bitcast(spilled, element.as_pointer()), [lane.index]))
                    place = builder.add(address, builder.mul(lane.index, stride))
                    builder.store(item, builder.inttoptr(place, element.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64, x), lower


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Ask for a pack's worth of bytes from `address` on. Any address is safe."""

    def lower(context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
        function = builder.module.declare_intrinsic(
            "llvm.prefetch.p0", fnty=ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        )
        for offset in range(0, 8 * WIDTH, _CACHE_LINE):
            line = builder.inttoptr(builder.add(args[0], _I64(offset)), cgutils.voidptr_t)
            builder.call(function, [line, _I32(0), _I32(3), _I32(1)])
        return context.get_dummy_value()

    return types.none(types.int64), lower


@intrinsic
def call_driver(_: Any, driver: Any, plan: Any, job: Any, count: Any) -> Any:
    """Run the compiled driver at address `driver` on the first `count` rows of a one-dimensional job."""

    def lower(context: Any, builder: ir.IRBuilder, _call: Any, args: list[ir.Value]) -> ir.Value:
        function = builder.inttoptr(args[0], ir.FunctionType(ir.VoidType(), [_I64] * 6).as_pointer())
        builder.call(function, [args[1], args[2], _I64(0), _I64(1), _I64(0), args[3]])
        return context.get_dummy_value()

    return types.none(*[types.int64] * 4), lower
