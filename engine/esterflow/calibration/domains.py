"""The range that a set of measurements covers."""

from dataclasses import replace

import numpy as np

from esterflow.calibration.measurements import AMBIENT, Measurements
from esterflow.chemistry.esters import CARBONS
from esterflow.models.model import Domain

MEASURED_BY = {
    "density": ("density",),
    "viscosity": ("viscosity", "kinematic_viscosity"),
    "speed_of_sound": ("speed_of_sound",),
    "vapor_pressure": ("vapor_pressure",),
    "cetane_number": ("cetane_number",),
}

_CARBON_REACH = 2  # homologues this close to a measured ester are in range
_MAJOR_SHARE = 0.2


def span(data: Measurements, base: Domain | None = None) -> Domain:
    """The smallest domain that holds `data`, and `base` if given."""
    carbons = dict(base.carbons) if base else {}
    for component, share in zip(data.components, data.fractions.max(axis=0), strict=True):
        for ester, inside in component.esters:
            if share * inside >= _MAJOR_SHARE and (not base or not base.covers(ester)):
                z = ester.carbons
                low, high = carbons.get(str(ester.double_bonds), (z, z))
                carbons[str(ester.double_bonds)] = (
                    max(min(low, z - _CARBON_REACH), CARBONS[0]),
                    min(max(high, z + _CARBON_REACH), CARBONS[-1]),
                )
    temperatures = [*data.T[~np.isnan(data.T)].tolist(), *(base.T_K if base else ())] or [0.0]
    return replace(
        base or Domain((0, 0), 0),
        T_K=(min(temperatures), max(temperatures)),
        P_max_Pa=max(float(data.P.max()), base.P_max_Pa if base else AMBIENT),
        carbons=dict(sorted(carbons.items())),
    )
