"""Testing a range of a lattice against the limits.

Limits on means by mass are linear, so the lattice kernel uses them to skip whole branches. It errs on the
side of keeping a blend: the verdict always comes from the kernel that `run` uses, so the two cannot disagree.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from esterflow import jobs
from esterflow.design.lattice import Lattice
from esterflow.design.problem import NO_STATE, Problem
from esterflow.kernels.lattice import excess
from esterflow.plan import Floats

_BUFFER_CELLS = 1 << 17  # blends and their values fit the second-level cache
_ROUNDING = 1e-10  # far above the difference that another order of summation can make


@dataclass(frozen=True)
class Found:
    """Some blends in lattice order among equals, with scores of which lower is better."""

    blends: Floats
    scores: Floats
    """(blends, objectives)."""
    passed: int = 0


def best_of(parts: list[Found], top: int | None) -> Found:
    """The `top` best by one objective, or the Pareto front of two. Of equal blends the earlier wins."""
    blends, scores = np.concatenate([p.blends for p in parts]), np.concatenate([p.scores for p in parts])
    order = np.lexsort(scores.T[::-1])
    if scores.shape[1] == 2:
        second = scores[order, 1]
        order = order[second < np.minimum.accumulate(np.append(np.inf, second))[:-1]]
    return Found(blends[order[:top]], scores[order[:top]], sum(part.passed for part in parts))


def _could_enter(held: Found, scores: list[Floats], top: int | None) -> np.ndarray | bool:
    """A quick test that spares most blends the sort."""
    if len(scores) == 2:
        return (
            scores[1]
            < np.append(np.inf, held.scores[:, 1])[np.searchsorted(held.scores[:, 0], scores[0], "right")]
        )
    return scores[0] < (held.scores[-1, 0] if len(held.scores) == top else np.inf)


class Sieve:
    def __init__(self, problem: Problem, lattice: Lattice) -> None:
        self.problem, self.lattice = problem, lattice
        self._rows = np.array([problem.slot(limit) for limit in problem.limits], np.int64)
        self._terms = np.array(
            [(limit.sign, limit.edge, 1 / limit.scale) for limit in problem.limits]
        ).reshape(-1, 3)
        linear = [limit for limit in problem.limits if limit.quantity.property.value is None]
        cuts = []
        for limit in linear:
            own = problem.plan.mean_weights(problem.plan.requests[problem.slot(limit)])
            room = _ROUNDING * max(np.abs(own).max(), abs(limit.edge))
            cuts.append((limit.sign * (own - limit.edge) - room) / limit.scale)
        self._cuts = np.array(cuts).reshape(-1, lattice.size).T

    def _evaluated(self, indices: range, slack: float = 0.0) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Views of (blends, values, excess) for the blends that miss no linear limit by more than `slack`."""
        plan, k = self.problem.plan, self.lattice.size
        # An odd number of cache lines in a row, or the rows would all compete for the same cache sets.
        size = min(max(_BUFFER_CELLS // (k + len(plan.requests)), 256), len(indices)) // 16 * 16 + 8
        blends, values, beyond = np.empty((k, size)), np.empty((len(plan.requests), size)), np.empty(size)
        evaluate = jobs.prepare(plan, [*blends, *NO_STATE], list(values), np.empty(size, jobs.STATUS))
        cuts = self._cuts - slack
        for count in self.lattice.walk(indices, blends, cuts[:, (cuts > 0).any(axis=0)]):
            evaluate(0, 1, 0, count)
            excess()(values, self._rows, self._terms, count, beyond)
            yield blends[:, :count], values[:, :count], beyond[:count]

    def passing(self, indices: range) -> Floats:
        parts = [blends[:, beyond == 0] for blends, _, beyond in self._evaluated(indices)]
        return np.concatenate([np.empty((self.lattice.size, 0)), *parts], axis=1).T

    def best(self, top: int | None, indices: range) -> Found:
        """The best passing blends of a range, and how many passed."""
        aims = [(self.problem.slot(objective), objective.sign) for objective in self.problem.objectives]
        held, passed = Found(np.empty((0, self.lattice.size)), np.empty((0, len(aims)))), 0
        waiting: list[Found] = []
        for blends, values, beyond in self._evaluated(indices):
            passes, scores = beyond == 0, [values[slot] if sign > 0 else -values[slot] for slot, sign in aims]
            passed += np.count_nonzero(passes)
            if len(chosen := np.flatnonzero(passes & _could_enter(held, scores, top))):
                waiting.append(
                    Found(blends[:, chosen].T, np.column_stack([score[chosen] for score in scores]))
                )
                if sum(len(part.scores) for part in waiting) >= len(held.scores):
                    held, waiting = best_of([held, *waiting], top), []
        held = best_of([held, *waiting], top)
        return Found(held.blends, held.scores, int(passed))

    def shortfall(self, blends: Floats) -> Floats:
        """Each blend's total distance outside the limits, or infinity if it is void."""
        beyond = np.empty(len(blends))
        excess()(self.problem.values(blends), self._rows, self._terms, len(blends), beyond)
        return np.nan_to_num(beyond, nan=np.inf, posinf=np.inf)

    def nearest(self, slack: float, indices: range) -> Found:
        """The blend of a range that misses by least, if it misses by no more than `slack`."""
        held = Found(np.empty((0, self.lattice.size)), np.empty((0, 1)))
        for blends, _, beyond in self._evaluated(indices, slack):
            i = np.argmin(np.where(np.isnan(beyond), np.inf, beyond))
            if beyond[i] <= slack:
                held = best_of([held, Found(blends[:, [i]].T, beyond[[i], None])], 1)
        return held
