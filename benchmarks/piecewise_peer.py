"""The textbook model: one MILP for the horizon, with `pyomo.Piecewise` on samples of each curve."""

import numpy as np
import pyomo.environ as pyo

from wattfolio.scenario import Scenario, Schedule
from wattfolio.scenario.arrays import arrays_of

SAMPLES = 50


def solve_sampled(scenario: Scenario) -> tuple[float, Schedule]:
    """The objective that the model claims, and its schedule. For renewables and untied periods."""
    arrays, model = arrays_of(scenario), pyo.ConcreteModel()
    flows, periods = range(len(arrays.flows)), range(scenario.periods)
    caps = arrays.caps.tolist()
    model.mw = pyo.Var(flows, periods, bounds=lambda _, flow, period: (0, caps[flow][period]))
    model.money = pyo.Var(flows, periods)
    model.sells = pyo.Var(flows, periods, within=pyo.Binary)
    model.rows = pyo.ConstraintList()
    profit = 0
    for period in periods:
        for index, flow in enumerate(arrays.flows):
            mw, money = model.mw[index, period], model.money[index, period]
            if flow.curve and caps[index][period]:
                volumes = np.linspace(0, caps[index][period], SAMPLES)
                curve = pyo.Piecewise(
                    money,
                    mw,
                    pw_pts=volumes.tolist(),
                    f_rule=flow.money(volumes, np.array(period)).tolist(),
                    pw_constr_type="EQ",
                    pw_repn="INC",
                    warning_tol=-1.0,
                )
                model.add_component(f"curve_{index}_{period}", curve)
            else:
                money = float(flow.price[period]) * mw
            profit -= flow.sign * arrays.hours * money
        for sale, purchase in arrays.exclusive:
            sells = model.sells[sale, period]
            model.rows.add(model.mw[sale, period] <= caps[sale][period] * sells)
            model.rows.add(model.mw[purchase, period] <= caps[purchase][period] * (1 - sells))
        spare = sum(flow.sign * model.mw[index, period] for index, flow in enumerate(arrays.flows))
        model.rows.add(spare >= 0 if scenario.allow_surplus else spare == 0)
    model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    pyo.SolverFactory("appsi_highs").solve(model, options={"threads": 1, "mip_rel_gap": 1e-6})
    volumes = [[model.mw[flow, period].value for period in periods] for flow in flows]
    return pyo.value(model.profit), Schedule(scenario, np.clip(volumes, 0, arrays.caps))
