"""GEAM closed forms: the logarithm of a property is a polynomial in 1/T with additive coefficients."""

from esterflow.kernels import layout as at
from esterflow.kernels.compiling import equation
from esterflow.kernels.lanes import Real
from esterflow.kernels.maths import cubic, exp
from esterflow.kernels.memory import Packs, Record


@equation
def _curve(plan: Record, blend: Packs, first: int, tau: Real) -> Real:
    if plan.terms == 2:  # the papers' a + b·z + e·n + (c + d·z + f·n)/T
        logarithm = blend[first] + tau * blend[first + 1]
    else:
        logarithm = cubic(tau, blend[first], blend[first + 1], blend[first + 2], blend[first + 3])
    return exp(logarithm)


@equation
def geam(plan: Record, amounts: Packs, blend: Packs, tau: Real, P: Real, wanted: int, values: Packs) -> None:
    """Ambient density, viscosities and vapour pressure. P has no effect."""
    if wanted & (1 << at.DENSITY | 1 << at.VISCOSITY):
        values[at.DENSITY] = _curve(plan, blend, at.LN_DENSITY, tau)
    if wanted & at.NEEDS_FRICTION:
        values[at.KINEMATIC_VISCOSITY] = _curve(plan, blend, at.LN_KINEMATIC_VISCOSITY, tau)
    if wanted & 1 << at.VISCOSITY:
        values[at.VISCOSITY] = values[at.DENSITY] * values[at.KINEMATIC_VISCOSITY]
    if wanted & 1 << at.VAPOR_PRESSURE:
        values[at.VAPOR_PRESSURE] = _curve(plan, blend, at.LN_VAPOR_PRESSURE, tau)
