"""Running a plan over arrays. This is the only place where NumPy arrays become raw addresses."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from esterflow.kernels.drivers import tangent_driver, value_driver
from esterflow.kernels.lanes import WIDTH
from esterflow.plan import Plan
from esterflow.threads import in_order

STATUS = np.uint16

_SMALLEST_TASK = 1 << 15  # rows; fewer do not repay starting a thread
_LARGEST_TASK = 1 << 20  # rows; Ctrl-C waits for one task


def describe_job(arrays: Sequence[NDArray[Any]], shape: tuple[int, int]) -> NDArray[np.int64]:
    """The table of `layout.COLUMN` for arrays that broadcast to `shape`."""
    table = []
    for array in arrays:
        sizes, strides = (1, 1, *array.shape)[-2:], (0, 0, *array.strides)[-2:]
        if array.ndim > 2 or any(size not in (1, full) for size, full in zip(sizes, shape, strict=True)):
            raise AssertionError(f"an array of shape {array.shape} does not fit a job of shape {shape}")
        table.append((array.ctypes.data, strides[0] * (sizes[0] > 1), strides[1] * (sizes[1] > 1)))
    return np.array(table, np.int64)


def run(
    plan: Plan,
    inputs: Sequence[NDArray[np.float64]],
    outputs: Sequence[NDArray[np.float64]],
    status: NDArray[np.uint16],
    threads: int,
    tangents: bool = False,
) -> None:
    """Fill `outputs` and `status`, of at most two dimensions, from each component's amounts, T and P.

    With `tangents`, an output has one more axis, contiguous, for the derivative by each input.
    """
    if (len(inputs), len(outputs)) != (len(plan.components) + 2, len(plan.requests)):
        raise AssertionError("the arrays do not match the plan")
    if not status.size:
        return
    outer, inner = (1, 1, *status.shape)[-2:]
    targets = [output[..., 0] for output in outputs] if tangents else outputs
    job = describe_job([*inputs, *targets, status], (outer, inner))
    address = job.ctypes.data
    drive = (tangent_driver if tangents else value_driver)(plan.model.equations).ctypes

    cost = WIDTH if tangents else 1
    size = min(max(status.size * cost // (2 * threads), _SMALLEST_TASK), _LARGEST_TASK) // cost
    if status.size < 2 * size:
        drive(plan.address, address, 0, outer, 0, inner)
        return
    if inner > size:
        tasks = [(i, i + 1, j, min(j + size, inner)) for i in range(outer) for j in range(0, inner, size)]
    else:
        tasks = [(i, min(i + size // inner, outer), 0, inner) for i in range(0, outer, size // inner)]
    deque(in_order(lambda task: drive(plan.address, address, *task), tasks, threads), maxlen=0)


def evaluate_rows(
    plan: Plan, inputs: Sequence[NDArray[np.float64]], rows: int, threads: int = 1
) -> tuple[list[NDArray[np.float64]], NDArray[np.uint16]]:
    """New outputs and status for inputs that are scalars or have `rows` values."""
    outputs, status = [np.empty(rows) for _ in plan.requests], np.empty(rows, STATUS)
    run(plan, inputs, outputs, status, threads)
    return outputs, status
