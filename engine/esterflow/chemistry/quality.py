"""Fuel-quality rules that are plain means by mass: each gives one ester's value.

The heating value and the cold filter plugging point are correlations quoted second-hand, so they are estimates.
"""

from collections.abc import Callable

from esterflow.chemistry.esters import Ester

_PLUGGING_WEIGHTS = {16: 0.1, 18: 0.5, 20: 1.0, 22: 1.5, 24: 2.0}
SHORT_CHAIN_LIMIT = 0.15
"""The mass fraction of saturated esters up to C14 beyond which the plugging point is flagged."""


def iodine_value(ester: Ester) -> float:
    """Grams of iodine that 100 g take up: one I2, 253.81 g/mol, for each double bond."""
    return 100 * 253.81 * ester.double_bonds / ester.molar_mass


def heating_value(ester: Ester) -> float:
    """Higher heating value in MJ/kg (Ramírez-Verduzco et al. 2012)."""
    return 46.19 - 1794 / ester.molar_mass - 0.21 * ester.double_bonds


def plugging_point(ester: Ester) -> float:
    """Cold filter plugging point in °C, from the long saturated chains (Ramos et al. 2009)."""
    weight = 0.0 if ester.double_bonds else _PLUGGING_WEIGHTS.get(ester.carbons, 0.0)
    return 3.1417 * 100 * weight - 16.477


def is_short_saturated(ester: Ester) -> bool:
    """Whether `plugging_point` is blind to this ester, though it crystallises."""
    return ester.double_bonds == 0 and ester.carbons <= 14


RULES: dict[str, Callable[[Ester], float]] = {
    "iodine_value": iodine_value,
    "cfpp_C": plugging_point,
    "heating_value_MJ_kg": heating_value,
    "linolenic_pct": lambda ester: 100.0 * (ester.acid == "C18:3"),
    "polyunsaturated_pct": lambda ester: 100.0 * (ester.double_bonds >= 4),
}
