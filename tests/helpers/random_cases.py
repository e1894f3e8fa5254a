"""Seeded awkward scenarios: round numbers that make ties and exact boundaries common."""

import numpy as np

from wattfolio.scenario import Scenario


def awkward_scenario(
    seed, *, periods=2, scale=1.0, ties=False, markets=3, curves=("blocks", "tiers", "linear")
):
    """Volumes are whole multiples of `scale`."""
    rng = np.random.default_rng(seed)

    def chance(probability):
        return bool(rng.random() < probability)

    def series(low, high, unit=1.0):
        return (rng.integers(low, high + 1, periods if chance(0.6) else None) * unit).tolist()

    def price():
        values = series(-20, 80)
        return (
            [value if chance(0.85) else "closed" for value in values] if isinstance(values, list) else values
        )

    def side(buys):
        if chance(0.4):
            terms = {"price": price()}
        else:
            volumes = np.sort(rng.choice(7, rng.integers(1, 5), replace=False)) * scale
            terms = {
                "curve": str(rng.choice(curves)),
                "volumes": volumes,
                "prices": [series(-20, 80) for _ in volumes],
            }
            terms["base"] = price() if chance(0.3) else 0
        if (buys and "price" in terms) or chance(0.3):
            terms["max"] = series(0, 5, scale)
        if ties and chance(0.25):
            terms["max_energy"] = int(rng.integers(0, 3 * periods)) * scale
        return terms

    keys = {"periods": periods, "allow_surplus": chance(0.3), "generators": [], "markets": [], "storage": []}
    keys["period_minutes"] = 60 if ties else int(rng.choice([15, 60]))
    if chance(0.85):
        keys["generators"].append({"name": "wind", "max": series(0, 5, scale), "cost": series(-2, 5)})
        if ties and chance(0.2):
            keys["generators"][0]["ramp"] = scale
    for number in range(rng.choice([0, 1, 1, 2])):
        unit = {
            "name": f"gas-{number}",
            "min": series(1, 3, scale),
            "max": series(3, 5, scale),
            "cost": series(10, 60),
        }
        if isinstance(unit["max"], list) and periods > 1 and chance(0.3):
            unit["max"][rng.integers(periods)] = 0
        if ties:
            unit |= {"start_cost": int(rng.integers(0, 60)) * scale, "ramp": int(rng.integers(1, 5)) * scale}
            unit |= {"min_up_hours": int(rng.integers(0, 4)), "min_down_hours": int(rng.integers(0, 4))}
        keys["generators"].append(unit)
    for number in range(rng.integers(1, markets + 1)):
        actions = [["sell"], ["sell", "buy"], ["sell", "buy"], ["buy"]][rng.integers(4 if number else 3)]
        sides = {action: side(action == "buy") for action in actions}
        keys["markets"].append({"name": f"market-{number}", "exclusive": chance(0.5), **sides})
    for number in range(rng.choice([0, 1, 1, 2]) if ties else 0):
        capacity = int(rng.integers(1, 6))
        initial, final = rng.integers(0, capacity + 1, 2) * scale
        battery = {
            "name": f"battery-{number}",
            "power": int(rng.integers(1, 4)) * scale,
            "capacity": capacity * scale,
        }
        battery |= {"initial": initial, "final": final}
        if chance(0.5):
            battery |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
        keys["storage"].append(battery)
    if ties and chance(0.3):
        keys["markets"][0]["deviations"] = [series(-30, 30) for _ in range(5)]
        keys["risk"] = {
            "weight": float(rng.choice([0, 0.5, 1])),
            "confidence": float(rng.choice([0, 0.5, 0.7, 0.95])),
        }
    return Scenario(name=f"awkward-{seed}", **keys)


def tiny_tied_scenario(seed, tie):
    """Few enough whole volumes, of at most 4 MW, to enumerate the horizon."""
    rng, periods = np.random.default_rng(seed), {"commitment": 5, "all": 2}.get(tie, 3)

    def whole(low, high, size=None):
        return rng.integers(low, high + 1, size).tolist()

    def curve():
        kind = str(rng.choice(["blocks", "tiers", "linear"]))
        return {"curve": kind, "volumes": [1, 2], "prices": whole(-20, 20, 2), "base": whole(20, 60, periods)}

    price = whole(-20, 90, periods)
    pool = {"name": "pool", "exclusive": True, "sell": {"price": price, "max": 4}}
    contract = {"name": "contract", "sell": curve()}
    keys = {"generators": [{"name": "wind", "max": whole(0, 2, periods)}], "markets": [pool, contract]}
    if tie in ("storage", "all"):
        keys["storage"] = [{"name": "battery", "power": whole(1, 2), "capacity": 3, "initial": whole(0, 3)}]
        pool["buy"] = {"price": price, "max": 1}
    if tie in ("commitment", "all"):
        rules = {"start_cost": whole(0, 50), "ramp": whole(1, 2), "min_up_hours": whole(0, 3)}
        rules |= {"min_down_hours": whole(0, 3), "min": whole(1, 2), "max": 3, "cost": whole(20, 50)}
        keys["generators"].append({"name": "gas", **rules})
    if tie in ("energy-cap", "all"):
        contract["sell"]["max_energy"] = whole(1, 3)
    if tie in ("risk", "all"):
        pool["deviations"] = [whole(-40, 40, periods) for _ in range(4)]
        keys["risk"] = {"weight": float(rng.choice([0.5, 1])), "confidence": float(rng.choice([0.5, 0.7]))}
    return Scenario(name=f"tiny-{tie}-{seed}", **keys)
