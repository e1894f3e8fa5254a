"""Why a scenario may have no schedule. Doing nothing is feasible unless a storage must end higher."""

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InfeasibleError
from .arrays import Battery, ScenarioArrays
from .rules import ROUNDING


def must_charge(arrays: ScenarioArrays) -> list[Battery]:
    return [battery for battery in arrays.batteries if battery.final > battery.initial]


def most_charge(arrays: ScenarioArrays, battery: Battery) -> Floats:
    """MW per period that the battery could take, at best."""
    sources = arrays.signs > 0
    sources[battery.discharge] = False
    return np.minimum(arrays.caps[battery.charge], arrays.caps[sources].sum(axis=0))


def check_final_levels(arrays: ScenarioArrays) -> None:
    """Refuse a final level that is out of reach even with every other rule ignored."""
    for battery in must_charge(arrays):
        power = arrays.flows[battery.charge].limit
        for charge, cause, cure in (
            (power, "charging at full power in every period", "raise power or initial"),
            (most_charge(arrays, battery), "with all that can be generated or bought", "add supply"),
        ):
            reach = battery.initial + battery.stored * charge.sum()
            if reach < battery.final * (1 - ROUNDING):
                raise InfeasibleError(
                    f'no feasible schedule: storage "{battery.name}" cannot reach its final level of '
                    f"{battery.final:g} MWh; {cause} it reaches {reach:.6g} MWh. Lower final, or {cure}."
                )


def infeasible(arrays: ScenarioArrays) -> InfeasibleError:
    """The error for a scenario that the solver has shown to be infeasible."""
    batteries = must_charge(arrays)
    units = sorted({*arrays.thermal, *(unit.flow for unit in arrays.units)})
    suspects = [f'max_energy of "{arrays.flows[index].name}"' for index in arrays.capped]
    suspects += [f'the min, ramp or times of "{arrays.flows[index].name}"' for index in units]
    if len(arrays.batteries) > 1:
        suspects.append("storages that need the same energy")
    names = ", ".join(f'"{battery.name}"' for battery in batteries)
    return InfeasibleError(
        f"no feasible schedule: storage {names} cannot reach the final level. "
        f"Likely cause: {'; '.join(suspects) or 'too little supply'}. Lower final, or add supply."
    )
