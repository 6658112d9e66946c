"""From a pack of amounts to the descriptors of its blends."""

from esterflow.kernels.compiling import equation
from esterflow.kernels.lanes import Flags, Mask, Real, flag, magnitude
from esterflow.kernels.layout import FREEZING, MOLES
from esterflow.kernels.memory import Packs, Record, float_at, weights_at
from esterflow.status import Status

SUM_TOLERANCE = 0.03
"""How far from 1, or in proportion from 100, amounts may sum without a flag."""

_UNUSUAL_SUM = int(Status.UNUSUAL_SUM)
_OUT_OF_RANGE = int(Status.COMPOSITION_OUT_OF_RANGE)


@equation
def mix(plan: Record, amounts: Packs, weights: int) -> Real:
    """Σ amount · weight over the components."""
    total = amounts[0] * float_at(weights, 0)
    j = 1
    while j < plan.components:
        total += amounts[j] * float_at(weights, j)
        j += 1
    return total


@equation
def describe(plan: Record, amounts: Packs, blend: Packs, outputs: Packs) -> tuple[Mask, Flags]:
    """Fill in the descriptors, and the outputs that are plain means by mass.

    Returns which compositions are valid, and their flags.
    """
    total = amounts[0]
    valid = total >= 0.0
    for j in range(1, plan.components):
        total += amounts[j]
        valid &= amounts[j] >= 0.0
    valid &= (total > 1e-150) & (total < 1e150)  # beyond these, weighted sums could overflow
    unusual = (magnitude(total - 1.0) > SUM_TOLERANCE) & (magnitude(total - 100.0) > 100 * SUM_TOLERANCE)
    flags = flag(unusual, _UNUSUAL_SUM)
    for i in range(plan.guard_count):
        flags |= flag(mix(plan, amounts, weights_at(plan.guards, i).weights) > 0.0, _OUT_OF_RANGE)

    blend[MOLES] = mix(plan, amounts, plan.moles)
    blend[FREEZING] = mix(plan, amounts, plan.freezing)
    if plan.descriptor_count:
        scale = 1.0 / (blend[MOLES] if plan.norm == plan.moles else mix(plan, amounts, plan.norm))
        for i in range(plan.descriptor_count):
            descriptor = weights_at(plan.descriptors, i)
            blend[descriptor.slot] = mix(plan, amounts, descriptor.weights) * scale
    if plan.mean_count:
        scale = 1.0 / mix(plan, amounts, plan.mass)
        for i in range(plan.mean_count):
            mean = weights_at(plan.means, i)
            outputs[mean.slot] = mix(plan, amounts, mean.weights) * scale
    return valid, flags
