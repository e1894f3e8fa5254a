"""Named sets of settings, as in pso:preset=tuned."""

from typing import Any

Settings = dict[str, Any]

# The searches of the first release, with every setting. A new setting gets the value here that turns it off,
# since stored runs that do not name it were made without it.
LEGACY: dict[str, Settings] = {
    "pso": {
        "particles": 30,
        "inertia_start": 0.9,
        "inertia_end": 0.4,
        "max_speed": 0.5,
        "c1": 2.0,
        "c2": 2.0,
        "bounce": 1.0,
    },
    "epso": {
        "particles": 30,
        "copies": 2,
        "tau": 0.2,
        "noise": 0.1,
        "communication": 0.7,
        "survival": 0.9,
        "bounce": 1.0,
    },
    "qpso": {"particles": 30, "beta_start": 1.0, "beta_end": 0.5},
    "npso-lrs": {
        "particles": 30,
        "inertia_start": 0.9,
        "inertia_end": 0.4,
        "max_speed": 0.5,
        "c1_good": 1.6,
        "c1_bad": 0.4,
        "c2": 2.0,
        "local_rounds": 10,
        "local_points": 5,
        "local_radius": 0.1,
        "local_shrink": 0.3,
        "bounce": 1.0,
    },
    "mpso-tvac": {
        "particles": 50,
        "inertia_start": 0.9,
        "inertia_end": 0.4,
        "max_speed": 0.5,
        "swarms": 5,
        "c1_start": 2.5,
        "c1_end": 0.5,
        "c2_start": 0.5,
        "c2_end": 2.5,
        "interval": 10,
        "migrants": 2,
        "bounce": 1.0,
    },
    "ga": {
        "population": 50,
        "elites": 2,
        "tournament": 2,
        "crossover": 0.9,
        "alpha": 0.5,
        "mutations": 1.0,
        "sigma": 0.5,
    },
    "sa": {"acceptance": 0.7, "cooling": 0.0001, "step_start": 0.8, "step_end": 0.2, "probes": 30},
    "de": {
        "population": None,
        "best_share": 0.11,
        "memory": 5,
        "archive": 1.4,
        "bounds": "clip",
        "terminal_cr": False,
    },
    "cma-es": {
        "population": None,
        "sigma": 0.3,
        "growth": 1,
        "tolerance": 0.0,
        "margin": 0.0,
        "full_up_to": 5000,
        "variant": "deap",
    },
    "random-search": {"points": 50},
}

TUNED: dict[str, Settings] = {name: {} for name in LEGACY}

PRESETS = {"tuned": TUNED, "legacy": LEGACY}
