"""Which constants are fitted to which measurements, and how far each may move."""

from dataclasses import dataclass, field

from esterflow.calibration.measurements import Measurements
from esterflow.models.model import Model

_MAJOR_SHARE = 0.05


@dataclass(frozen=True)
class Stage:
    """Constants that are fitted together.

    A spread is the standard deviation of a constant's prior, around its shipped value.
    """

    scatter: dict[str, float]
    """For each measured property, the error that one row is expected to have."""
    spreads: dict[str, dict[str, float]]
    """{quantity: {term: spread}}."""
    corrections: dict[str, dict[str, float]] = field(default_factory=dict)
    """The same for terms that belong to one `{ester}` or one `{acid}`. They are pulled toward zero."""
    anchored: bool = False
    """Whether the constants compensate each other so finely that predictions need a prior too."""

    def own_terms(self, data: Measurements) -> dict[tuple[str, str], float]:
        """The corrections for the esters that make up a real share of something in `data`."""
        esters = {
            ester
            for component, share in zip(data.components, data.fractions.max(axis=0), strict=True)
            for ester, inside in component.esters
            if share * inside >= _MAJOR_SHARE
        }
        return {
            (quantity, pattern.format(ester=ester, acid=ester.acid)): spread
            for quantity, patterns in self.corrections.items()
            for pattern, spread in patterns.items()
            for ester in sorted(esters)
        }


def _curve(*powers: dict[str, float]) -> dict[str, float]:
    """Terms for each power of tau, from 0 up."""
    return {
        (term + "*tau" * power).removeprefix("1*"): spread
        for power, terms in enumerate(powers)
        for term, spread in terms.items()
    }


_VOLUME = Stage(
    {"density": 5e-4, "speed_of_sound": 3e-3, "heat_capacity": 1e-2, "compressibility": 2e-2, "expansivity": 2e-2,
     "bulk_modulus": 6e-3, "density_15C_kg_m3": 5e-4},
    {
        # The fit is nearly flat in m itself, so its constant term stays where it starts.
        "segments": {"dz": 1e-3, "n": 2e-3, "ethyl": 2e-3},
        "core_volume_cm3_mol": {"1": 0.3, "dz": 0.02, "n": 0.05, "unsaturated": 0.05, "ethyl": 0.1},
        "cohesion_K": {"1": 10, "dz": 0.5, "inv_z": 1, "n": 1, "ethyl": 2},
        "attraction_1": {"1": 0.02},
        "attraction_2": {"1": 0.1},
        "core_1": {"1": 2e-3},
        "core_2": {"1": 1e-3},
        "heat_per_mass_0": {"1": 30},
        "heat_per_mass_1": {"1": 20},
        "heat_per_mole": {"1": 2},
    },
    {"core_volume_cm3_mol": {"{ester}": 0.1}, "cohesion_K": {"{ester}": 4}},
)  # fmt: skip

_FLOW_SCATTER = {"viscosity": 0.01, "kinematic_viscosity": 0.01, "viscosity_40C_mm2_s": 0.01}
_FLOW_CURVE = _curve(
    {"1": 0.03, "ln_z": 0.03, "inv_z": 0.01, "n": 0.01, "unsaturated": 0.01, "ethyl": 0.02, "ethyl*ln_z": 0.01},
    {"1": 0.1, "ln_z": 0.05, "dz": 0.005, "n*z": 0.001, "ethyl": 0.02, "ethyl*ln_z": 0.02},
    {"1": 0.1, "ln_z": 0.05},
)
_FLOW_CORRECTIONS = {"{ester}": 0.015, "{ester}*tau": 0.05}
_FRICTION = Stage(
    _FLOW_SCATTER,
    {
        "ln_friction": _FLOW_CURVE,
        "ln_friction_3": {"1": 0.1},
        "friction_linear": {"1": 0.3, "M": 1e-3},
        "friction_linear_1": {"1": 0.3},
        "friction_linear_2": {"1": 0.3},
        "friction_square": {"1": 0.1, "M": 1e-3},
        "friction_square_1": {"1": 0.2},
    },
    {"ln_friction": _FLOW_CORRECTIONS},
)

_VAPOR = Stage(
    {"vapor_pressure": 0.03},
    {
        "ln_vapor_pressure": {
            **_curve({"1": 0.1, "dz": 0.01, "unsaturated": 0.05, "ethyl": 0.05}, {"1": 0.2, "dz": 0.02, "ethyl": 0.05}),
            "bend": 0.2,
            "dz*bend": 0.02,
        }
    },
    {"ln_vapor_pressure": {"{ester}": 0.01, "{ester}*tau": 0.02}},
)

CETANE = Stage(
    {"cetane_number": 3.0},
    {"cetane_number": {"1": 3, "ln_z": 2, "ln_n": 2, "ethyl*ln_z": 2}},
    {"cetane_number": {"{acid}": 2.5}},
)

_MELTING = Stage(
    {"melting_temperature": 1.0},
    {"melting_K": {"1": 1, "ln_z": 1, "inv_z": 1, "odd": 1, "ethyl": 1, "ethyl*inv_z": 1, "unsaturated": 1, "ln_n": 1}},
    {"melting_K": {"{ester}": 4}},
)

_GEAM_DENSITY = Stage(
    {"density": 5e-4},
    {
        "ln_density": _curve(
            {
                "1": 1,
                "inv_z": 0.01,
                "n": 0.01,
                "n*inv_z": 0.01,
                "unsaturated": 0.01,
                "ethyl": 0.01,
                "ethyl*inv_z": 0.01,
            },
            {"1": 0.1, "inv_z": 0.01, "n": 0.01, "ethyl": 0.01},
            {"1": 0.1, "inv_z": 0.01},
            {"1": 0.1, "inv_z": 0.01},
        )
    },
    {"ln_density": {"{ester}": 7e-4, "{ester}*tau": 2e-3}},
)
_GEAM_FLOW = Stage(
    _FLOW_SCATTER, {"ln_viscosity": {**_FLOW_CURVE, "tau*tau*tau": 0.1}}, {"ln_viscosity": _FLOW_CORRECTIONS}
)

STRUCTURAL = (_VOLUME, _FRICTION, _VAPOR, CETANE, _MELTING)
GEAM = (_GEAM_DENSITY, _GEAM_FLOW, _VAPOR, CETANE)

STARTS = {
    "segments": {"1": 3.6, "dz": 0.22, "n": -0.15, "ethyl": 0.22},
    "core_volume_cm3_mol": {"1": 150.0, "dz": 9.0, "n": -3.0, "ethyl": 9.0},
    "cohesion_K": {"1": 2270.0, "dz": 140.0, "n": -60.0, "ethyl": 105.0},
    "attraction_1": {"1": 0.8},
    "core_1": {"1": 0.08},
    "heat_per_mass_0": {"1": 1900.0},
    "heat_per_mass_1": {"1": 1100.0},
    "heat_per_mole": {"1": -80.0},
    "ln_friction": {"1": -5.0, "tau": 4.0},
    "friction_linear": {"1": 4.0},
    "friction_square": {"1": 2.0},
    "ln_density": {"1": 6.7},
    "ln_viscosity": {"1": -6.0, "tau": 5.0},
    "ln_vapor_pressure": {"tau": -28.0, "dz": -1.0},
    "cetane_number": {"1": 70.0},
    "melting_K": {"1": 290.0},
}
"""Where a fit from nothing begins: rough values that give a liquid. Other constants begin at 0."""


def fluid_stage(model: Model, data: Measurements) -> Stage:
    """For `phdc`: the constants of each fluid that was measured."""
    fluids = [name for name in model.fluids if name in {component.name for component in data.components}]
    spreads = {"sigma_nm": 2e-3, "epsilon_K": 10.0, "a1": 1.0, "a2": 1.0, "b1": 1.0, "b2": 1.0, "c4": 3e-3}
    return Stage(
        {"density": 5e-4, "compressibility": 2e-2, "expansivity": 2e-2, **_FLOW_SCATTER},
        {quantity: dict.fromkeys(fluids, spread) for quantity, spread in spreads.items()},
        anchored=True,
    )
