"""Why a scenario may have no schedule. Doing nothing is feasible unless a storage must end higher."""

import numpy as np

from .errors import InfeasibleError
from .portfolio import Battery, Portfolio
from .rules import ROUNDING
from .values import Floats


def must_charge(portfolio: Portfolio) -> list[Battery]:
    return [battery for battery in portfolio.batteries if battery.final > battery.initial]


def most_charge(portfolio: Portfolio, battery: Battery) -> Floats:
    """MW per period that the battery could take, at best."""
    sources = portfolio.signs > 0
    sources[battery.discharge] = False
    return np.minimum(portfolio.caps[battery.charge], portfolio.caps[sources].sum(axis=0))


def check_final_levels(portfolio: Portfolio) -> None:
    """Refuse a final level that is out of reach even with every other rule ignored."""
    for battery in must_charge(portfolio):
        power = portfolio.flows[battery.charge].limit
        for charge, cause, cure in (
            (power, "charging at full power in every period", "raise power or initial"),
            (most_charge(portfolio, battery), "with all that can be generated or bought", "add supply"),
        ):
            reach = battery.initial + battery.stored * charge.sum()
            if reach < battery.final * (1 - ROUNDING):
                raise InfeasibleError(
                    f'no feasible schedule: storage "{battery.name}" cannot reach its final level of '
                    f"{battery.final:g} MWh; {cause} it reaches {reach:.6g} MWh. Lower final, or {cure}."
                )


def infeasible(portfolio: Portfolio) -> InfeasibleError:
    """The error for a scenario that the solver has shown to be infeasible."""
    batteries = must_charge(portfolio)
    units = sorted({*portfolio.thermal, *(unit.flow for unit in portfolio.units)})
    suspects = [f'max_energy of "{portfolio.flows[index].name}"' for index in portfolio.capped]
    suspects += [f'the min, ramp or times of "{portfolio.flows[index].name}"' for index in units]
    if len(portfolio.batteries) > 1:
        suspects.append("storages that need the same energy")
    names = ", ".join(f'"{battery.name}"' for battery in batteries)
    return InfeasibleError(
        f"no feasible schedule: storage {names} cannot reach the final level. "
        f"Likely cause: {'; '.join(suspects) or 'too little supply'}. Lower final, or add supply."
    )
