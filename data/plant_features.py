"""What `generate_scenario` can add to its plant, a feature for each group of keys."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..scenario import Scenario
from ..support.arrays import Floats

# Each with the features whose assets it needs.
PLANT_FEATURES = {
    "initial-state": ("commitment",),
    "running-costs": ("thermal",),
    "quadratic-cost": ("thermal",),
    "must-run": ("thermal",),
    "wear": ("storage",),
    "reservoir": (),
    "obligation": (),
    "connection": (),
    "curve-table": (),
}


def with_plant_features(
    scenario: Scenario, features: Collection[str], spot: Floats, rng: np.random.Generator
) -> Scenario:
    if PLANT_FEATURES.keys().isdisjoint(features):
        return scenario
    keys: dict[str, Any] = scenario.model_dump(exclude_defaults=True)
    gas, stores, periods = keys["generators"][-1], list(keys.get("storage", ())), scenario.periods
    if "initial-state" in features:
        gas |= {"initial_mw": round(rng.uniform(4, 10), 1), "initial_hours": 1, "stop_cost": 40}
    if "running-costs" in features:
        heat_rate = {"volumes": [4, 6, 8, 10], "prices": rng.uniform(-12, 6, 4).round(1)}
        gas |= {"no_load_cost": round(rng.uniform(15, 45)), "cost_curve": heat_rate}
    if "quadratic-cost" in features:
        gas |= {"quadratic_cost": round(rng.uniform(0.5, 1.5), 2), "cost": round(gas["cost"] - 12, 1)}
    if "must-run" in features:
        gas["must_run"] = True
    if "wear" in features:
        stores[0] |= {
            "charge_power": 3,
            "min_level": 1,
            "wear_cost": 4,
            "max_daily_cycles": 1.2,
            "self_discharge": 0.002,
        }
    if "reservoir" in features:
        inflow = rng.gamma(4, 0.5, periods).round(2)
        stores.append(
            {"name": "lake", "power": 5, "charge_power": 0, "capacity": 40, "initial": 20, "inflow": inflow}
        )
    if "obligation" in features:
        terms = {
            "price": round(float(spot.mean()), 1),
            "shortfall_price": (spot + rng.uniform(5, 30)).round(2),
        }
        keys["obligations"] = [{"name": "supply", "mw": rng.uniform(2, 9, periods).round(1), **terms}]
    if "connection" in features:
        keys["connection"] = {
            "max_export": round(0.8 * max(keys["generators"][0]["max"]) + 4 * ("min" in gas), 1),
            "max_import": 2,
        }
    if "curve-table" in features:
        for action in ("sell", "buy"):
            side = keys["markets"][-1][action]
            volumes, prices = side.pop("volumes"), side.pop("prices")
            side["table"] = {
                "period": np.repeat(np.arange(periods) + 1, len(volumes)),
                "action": [action] * periods * len(volumes),
                "mw": np.outer(rng.uniform(0.6, 1.2, periods), volumes).round(4).ravel(),
                "price": (prices + rng.normal(0, 2, (periods, len(prices)))).round(2).ravel(),
            }
    return Scenario(**keys | {"storage": stores})
