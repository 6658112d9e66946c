"""The loops that take a job through a model's equations.

A driver is a C function `(plan, job, outer_start, outer_stop, inner_start, inner_stop)`. Each is compiled
on first use, for one family of equations.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from esterflow.kernels import layout as at
from esterflow.kernels.compiling import equation, kernel, native
from esterflow.kernels.geam import geam
from esterflow.kernels.lanes import (
    WIDTH,
    Flags,
    Mask,
    any_lane,
    fill,
    flag,
    reciprocal,
    seed,
    tangent_of,
    value_of,
    where,
)
from esterflow.kernels.maths import at_most
from esterflow.kernels.memory import (
    MAX_INTERLEAVED,
    Packs,
    Record,
    call_driver,
    column_at,
    load,
    load_rows,
    output_at,
    plan_at,
    prefetch,
    stack,
    station_at,
    store,
)
from esterflow.kernels.mixing import describe
from esterflow.kernels.phase import bubble_pressure, may_freeze
from esterflow.kernels.published import published
from esterflow.kernels.structural import structural
from esterflow.status import Status

_EQUATIONS = {"geam": geam, "phdc": published, "structural": structural}

_T_OUT_OF_RANGE = int(Status.T_OUT_OF_RANGE)
_P_OUT_OF_RANGE = int(Status.P_OUT_OF_RANGE)
_MAY_FREEZE = int(Status.MAY_FREEZE)
_MAY_BOIL = int(Status.MAY_BOIL)
_BAD_INPUT = int(Status.BAD_INPUT)
_INF, _NAN = float("inf"), float("nan")
_LOOKAHEAD = 64  # rows; the processor's own prefetcher stops at every page boundary


@equation
def _evaluate(
    model: Callable[..., None],
    plan: Record,
    inputs: Packs,
    blend: Packs,
    values: Packs,
    outputs: Packs,
    valid: Mask,
    flags: Flags,
) -> tuple[Mask, Flags]:
    """Fill `outputs` at every station. Returns which rows have values, and each row's status."""
    least = total = value_of(1.0)
    for s in range(plan.station_count):
        station = station_at(plan.stations, s)
        T, P = inputs[plan.components], inputs[plan.components + 1]
        if station.T > 0.0:
            T, P = fill(T, station.T), fill(P, station.P)
        if station.can_freeze:
            flags |= flag(may_freeze(blend, T, P), _MAY_FREEZE)
        # Most packs lie wholly in range and far from boiling, and need no more checks than this one.
        calm = (station.T_min <= T) & (min(station.T_max, plan.boil_T) >= T) & (plan.boil_P <= P) & (station.P_max >= P)
        may_boil = False
        if any_lane(~calm):
            valid &= (T > 0.0) & (T < _INF) & (P >= 0.0) & (P < _INF)
            flags |= flag((station.T_min > T) | (station.T_max < T), _T_OUT_OF_RANGE)
            flags |= flag(station.P_max < P, _P_OUT_OF_RANGE)
            T = where(valid, T, _NAN)
            may_boil = any_lane((plan.boil_T < T) | (plan.boil_P > P))

        tau = at.REFERENCE_T * reciprocal(T) - 1.0
        if station.wanted & ~(1 << at.BUBBLE_PRESSURE):
            model(plan, inputs, blend, tau, P, station.wanted, values)
        if may_boil or station.wanted & 1 << at.BUBBLE_PRESSURE:
            values[at.BUBBLE_PRESSURE] = bubble_pressure(plan, inputs, tau)
            volatile = (plan.boil_T < T) | (plan.boil_P > P)
            flags |= flag(volatile & (values[at.BUBBLE_PRESSURE] > P), _MAY_BOIL)

        for i in range(station.output_count):
            output = output_at(station.outputs, i)
            outputs[output.slot] = value = values[output.value] * output.scale
            least, total = at_most(least, value_of(value)), total + value_of(value)
    good = valid & (least > 0.0) & (total < _INF)
    if any_lane(~good):
        flags = where(valid, flags | flag(~good, plan.failure), flag(~valid, _BAD_INPUT))
    return good, flags


@equation
def _place(column: Record, outer: int, inner: int) -> int:
    return column.address + outer * column.outer + inner * column.inner  # type: ignore[no-any-return]


@cache
def value_driver(family: str) -> Any:
    """The driver for values. Lanes run along the inner axis; a blend that is fixed along either axis is mixed once."""
    model = _EQUATIONS[family]

    def drive(address: int, job: int, outer_start: int, outer_stop: int, start: int, stop: int) -> None:
        plan = plan_at(address, 0)
        k, zero = plan.components, value_of(0.0)
        inputs, outputs = stack(zero, k + 2), stack(zero, plan.output_count)
        blend, values = stack(zero, at.DESCRIPTOR_SLOTS), stack(zero, at.VALUE_SLOTS)
        along_inner = along_outer = False
        row_major = 2 <= k <= MAX_INTERLEAVED
        for j in range(k):
            column = column_at(job, j)
            along_inner |= column.inner != 0
            along_outer |= column.outer != 0
            row_major &= column.inner == 8 * k and column.address == column_at(job, 0).address + 8 * j
            row_major &= column.outer == 0
        valid = zero > 0.0
        flags = flag(valid, 0)

        outer, row, new_blend = outer_start, start, True
        while outer < outer_stop and row < stop:
            count = min(WIDTH, stop - row)
            transposed = new_blend and row_major and count == WIDTH
            if transposed:
                place = _place(column_at(job, 0), outer, row)
                load_rows(place, k, inputs)
                for j in range(k):
                    prefetch(place + 8 * (k * _LOOKAHEAD + j * WIDTH))
            for j in range(k if transposed or not new_blend else 0, k + 2):
                column = column_at(job, j)
                place = _place(column, outer, row)
                if column.inner == 8:
                    prefetch(place + 8 * _LOOKAHEAD)
                inputs[j] = load(place, column.inner, count)
            if new_blend:
                valid, flags = describe(plan, inputs, blend, outputs)
            good, status = _evaluate(model, plan, inputs, blend, values, outputs, valid, flags)
            for i in range(plan.output_count):
                column = column_at(job, k + 2 + i)
                place = _place(column, outer, row)
                prefetch(place + 8 * _LOOKAHEAD)
                store(place, column.inner, count, where(good, outputs[i], _NAN))
            column = column_at(job, k + 2 + plan.output_count)
            store(_place(column, outer, row), column.inner, count, status)

            # Move along the axis on which the blend stays the same.
            if along_inner:
                outer, new_blend = outer + 1, along_outer
                if outer == outer_stop:
                    outer, row, new_blend = outer_start, row + WIDTH, True
            else:
                row, new_blend = row + WIDTH, False
                if row >= stop:
                    outer, row, new_blend = outer + 1, start, True

    return native(drive, f"{family}_values")


@cache
def tangent_driver(family: str) -> Any:
    """The driver for Jacobians. Lanes are the inputs to differentiate by; a row's results lie side by side."""
    model = _EQUATIONS[family]

    def drive(address: int, job: int, outer_start: int, outer_stop: int, start: int, stop: int) -> None:
        plan = plan_at(address, 0)
        k, zero = plan.components, seed(0.0, -1)
        inputs, outputs = stack(zero, k + 2), stack(zero, plan.output_count)
        blend, values = stack(zero, at.DESCRIPTOR_SLOTS), stack(zero, at.VALUE_SLOTS)

        for outer in range(outer_start, outer_stop):
            for row in range(start, stop):
                for first in range(0, k + 2, WIDTH):
                    for j in range(k + 2):
                        inputs[j] = seed(load(_place(column_at(job, j), outer, row), 0, 1), j - first)
                    valid, flags = describe(plan, inputs, blend, outputs)
                    good, status = _evaluate(model, plan, inputs, blend, values, outputs, valid, flags)
                    for i in range(plan.output_count):
                        place = _place(column_at(job, k + 2 + i), outer, row) + 8 * first
                        store(place, 8, min(WIDTH, k + 2 - first), where(good, tangent_of(outputs[i]), _NAN))
                    store(_place(column_at(job, k + 2 + plan.output_count), outer, row), 0, 1, status)

    return native(drive, f"{family}_tangents")


@cache
def single_state() -> Callable[..., int]:
    """A launcher for one state, which lays out the job in compiled code and returns the status."""

    def launch(
        driver: int, plan: int, amounts: NDArray[np.float64], T: float, P: float, values: NDArray[np.float64]
    ) -> int:
        k, n = len(amounts), len(values)
        # One allocation holds the job, and after it T, P and the status.
        memory = np.empty(3 * (k + n + 4), np.int64)
        spare = len(memory) - 3
        state = memory[spare:].view(np.float64)
        state[0], state[1], state[2] = T, P, 0.0
        job = np.int64(memory.ctypes.data)
        for j in range(k + n + 3):
            if j < k:
                place = np.int64(amounts.ctypes.data) + j * amounts.strides[0]
            elif k + 2 <= j < k + 2 + n:
                place = np.int64(values.ctypes.data) + (j - k - 2) * values.strides[0]
            else:
                place = job + 8 * (spare + min(j - k, 2))
            memory[3 * j], memory[3 * j + 1], memory[3 * j + 2] = place, 0, 0
        call_driver(driver, plan, job, 1)
        return memory[spare + 2]  # type: ignore[no-any-return]

    vector = "Array(float64, 1, 'A', readonly=True)"
    return kernel(launch, f"int64(int64, int64, {vector}, float64, float64, float64[::1])", nogil=False)
