"""PyPSA with HiGHS on a battery or a unit that sells at given prices: `python pypsa_peer.py SCENARIO`."""

import logging
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pypsa


def optimum(path: Path) -> float:
    keys = tomllib.loads(path.read_text())
    prices, network = pd.read_csv(path.parent / keys["series"])["spot"], pypsa.Network()
    network.set_snapshots(prices.index)
    network.add("Bus", "plant")
    network.add("Generator", "spot", bus="plant", p_nom=1e3, p_min_pu=-1, marginal_cost=prices)
    for unit in keys.get("generators", ()):
        ramp, step = unit["ramp"] / unit["max"], max(unit["ramp"], unit["min"]) / unit["max"]
        times = {"min_up_time": unit["min_up_hours"], "min_down_time": unit["min_down_hours"]}
        network.add(
            "Generator",
            unit["name"],
            bus="plant",
            committable=True,
            p_nom=unit["max"],
            p_min_pu=unit["min"] / unit["max"],
            marginal_cost=unit["cost"],
            start_up_cost=unit["start_cost"],
            up_time_before=0,
            down_time_before=unit["min_down_hours"],
            ramp_limit_up=ramp,
            ramp_limit_down=ramp,
            ramp_limit_start_up=step,
            ramp_limit_shut_down=step,
            **times,
        )
    for store in keys.get("storage", ()):
        network.add(
            "StorageUnit",
            store["name"],
            bus="plant",
            p_nom=store["power"],
            max_hours=store["capacity"] / store["power"],
            efficiency_store=store["charge_efficiency"],
            efficiency_dispatch=store["discharge_efficiency"],
        )
    options = {"mip_rel_gap": 1e-6, "output_flag": False}
    network.optimize(
        solver_name="highs", solver_options=options, io_api="direct", include_objective_constant=False
    )
    return -network.objective


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print(optimum(Path(sys.argv[1])))
