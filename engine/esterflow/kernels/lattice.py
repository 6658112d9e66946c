"""Walking a lattice of blends by index.

A blend gives each feedstock a whole number of steps. Blends are in lexicographic order, and
`ways[j, left, free]` counts how feedstocks j onward can share `left` steps when `free` more of them may be
used. With no limit on that, the last axis has length 1.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from esterflow.kernels.compiling import kernel

Floats, Integers = NDArray[np.float64], NDArray[np.int64]


def _candidates(
    ways: Integers, bounds: Integers, cuts: Floats, best_case: Floats, start: int, stop: int, blends: Floats
) -> tuple[int, int]:
    """Fill the columns of `blends` with the blends from `start` on that could pass the linear limits.

    A blend passes limit l if Σ steps[j]·cuts[j, l] <= 0, and `best_case[j, l]` is the least of cuts[j:, l].
    A branch that cannot pass is skipped whole. Returns how many were written, and the index to resume at.
    """
    k, limits = cuts.shape
    total, cost = ways.shape[1] - 1, 1 if ways.shape[2] > 1 else 0
    steps, left, free = np.empty(k, np.int64), np.empty(k, np.int64), np.empty(k, np.int64)
    sums, shares = np.zeros((k + 1, limits)), np.empty(k)
    steps[0], left[0], free[0] = bounds[0, 0] - 1, total, ways.shape[2] - 1
    level, last = 0, max(k - 2, 0)
    index = written = 0  # `index` is that of the first blend under the current branch
    while level >= 0 and index < stop:
        steps[level] += 1
        taken = steps[level]
        rest, slots = left[level] - taken, free[level] - (cost if taken else 0)
        if taken > bounds[level, 1] or rest < 0 or slots < 0:
            level -= 1
            continue
        below = ways[level + 1, rest, slots]
        worst = 0.0
        for limit in range(limits):
            so_far = sums[level, limit] + taken * cuts[level, limit]
            sums[level + 1, limit] = so_far
            worst = max(worst, so_far + rest * best_case[level + 1, limit])
        if below == 0 or worst > 0.0 or index + below <= start:
            index += below
            continue
        shares[level] = taken / total
        if level < last:
            level += 1
            steps[level], left[level], free[level] = bounds[level, 0] - 1, rest, slots
            continue
        if k > 1:  # the last feedstock takes what is left
            shares[k - 1] = rest / total
        for j in range(k):
            blends[j, written] = shares[j]
        index, written = index + 1, written + 1
        if written == blends.shape[1]:
            return written, index
    return written, stop


def _excess(values: Floats, rows: Integers, terms: Floats, count: int, excess: Floats) -> None:
    """Each blend's total distance outside the limits: 0 if it passes, and NaN if it is void.

    Limit l is (sign, bound, 1/scale) = terms[l], on values[rows[l]].
    """
    for i in range(count):
        excess[i] = 0.0
    for limit in range(len(rows)):
        own, sign, bound, weight = values[rows[limit]], terms[limit, 0], terms[limit, 1], terms[limit, 2]
        for i in range(count):
            beyond = sign * (own[i] - bound)
            # The tiny term keeps a miss by the last bit from rounding to a pass.
            excess[i] += 0.0 if beyond <= 0.0 else beyond * weight + 1e-300


@cache
def candidates() -> Callable[..., tuple[int, int]]:
    arguments = (
        "int64[:, :, ::1], int64[:, ::1], float64[:, ::1], float64[:, ::1], int64, int64, float64[:, ::1]"
    )
    return kernel(_candidates, f"UniTuple(int64, 2)({arguments})")


@cache
def excess() -> Callable[..., None]:
    return kernel(_excess, "void(float64[:, ::1], int64[::1], float64[:, ::1], int64, float64[::1])")
