"""SciPy on the plain objective, with no harness.

python examples/no_harness.py
"""

from scipy.optimize import Bounds, differential_evolution

from wattfolio.compare import check
from wattfolio.heuristics import Objective

objective = Objective("paper")
found = differential_evolution(
    lambda columns: -objective(columns.T),
    Bounds(objective.lower, objective.upper),
    seed=0,
    maxiter=100,
    polish=False,
    vectorized=True,
    updating="deferred",
)
checked = check("paper", objective.decode(found.x))
print(f"Profit {checked.profit:,.2f}, gap {checked.gap:.2%}")
