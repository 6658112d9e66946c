"""The properties that esterflow predicts."""

from collections.abc import Iterable
from dataclasses import dataclass

from esterflow.errors import EsterflowError, unknown
from esterflow.kernels import layout as at

ATMOSPHERE = 101325.0


@dataclass(frozen=True)
class Property:
    name: str
    column: str
    unit: str
    """The unit that the terminal shows."""
    shown: float = 1.0
    """From the stored value to that unit."""
    value: int | None = None
    """Which of the kernel's values this is; None for a mean by mass."""
    rests_on: tuple[str, ...] = ()
    """The measured properties whose domains bound this one."""
    T: float | None = None
    """The temperature at which a standard fixes it, at 1 atm."""
    scale: float = 1.0
    """From the kernel's SI value to the stored one."""

    @property
    def needs_state(self) -> bool:
        return self.value is not None and self.T is None


_RHO, _ETA, _SOUND = ("density",), ("viscosity",), ("density", "speed_of_sound")

STATE = (
    Property("density", "density_kg_m3", "kg/m³", 1, at.DENSITY, _RHO),
    Property("viscosity", "viscosity_Pa_s", "mPa·s", 1e3, at.VISCOSITY, _ETA),
    Property("kinematic_viscosity", "kinematic_viscosity_m2_s", "mm²/s", 1e6, at.KINEMATIC_VISCOSITY, _RHO + _ETA),
    Property("compressibility", "compressibility_1_Pa", "1/GPa", 1e9, at.COMPRESSIBILITY, _RHO),
    Property("expansivity", "expansivity_1_K", "1/kK", 1e3, at.EXPANSIVITY, _RHO),
    Property("speed_of_sound", "speed_of_sound_m_s", "m/s", 1, at.SPEED_OF_SOUND, _SOUND),
    Property("bulk_modulus", "bulk_modulus_Pa", "MPa", 1e-6, at.BULK_MODULUS, _SOUND),
    Property("vapor_pressure", "vapor_pressure_Pa", "Pa", 1, at.VAPOR_PRESSURE, ("vapor_pressure",)),
)
QUALITY = (
    Property("density_15C_kg_m3", "density_15C_kg_m3", "kg/m³", 1, at.DENSITY, _RHO, 288.15),
    Property(
        "viscosity_40C_mm2_s", "viscosity_40C_mm2_s", "mm²/s", 1, at.KINEMATIC_VISCOSITY, _RHO + _ETA, 313.15, 1e6
    ),
    Property("cetane_number", "cetane_number", "", rests_on=("cetane_number",)),
    Property("iodine_value", "iodine_value", "g/100 g"),
    Property("cfpp_C", "cfpp_C", "°C"),
    Property("heating_value_MJ_kg", "heating_value_MJ_kg", "MJ/kg"),
    Property("linolenic_pct", "linolenic_pct", "%"),
    Property("polyunsaturated_pct", "polyunsaturated_pct", "%"),
)
PROPERTIES = {p.name: p for p in (*STATE, *QUALITY)}
USUAL = ("density", "viscosity", "kinematic_viscosity")

HEAT_CAPACITY = Property("heat_capacity", "heat_capacity_J_mol_K", "J/(mol·K)", 1, at.HEAT_CAPACITY)
"""Fitted because the speed of sound needs it. Too little of it is measured to offer it."""

_SPELLINGS = {spelling.casefold(): p for p in PROPERTIES.values() for spelling in (p.name, p.column)}


def property_named(name: str) -> Property | None:
    return _SPELLINGS.get(str(name).strip().casefold().replace("vapour", "vapor"))


def find_property(name: str) -> Property:
    """The property with this name or column name."""
    found = property_named(name)
    if found is None:
        raise unknown("property", name, PROPERTIES)
    return found


def find_properties(names: str | Iterable[str]) -> tuple[Property, ...]:
    """Properties from a list of names, or from one string with commas."""
    found = tuple(dict.fromkeys(map(find_property, names.split(",") if isinstance(names, str) else names)))
    if not found:
        raise EsterflowError("no property was asked for")
    return found
