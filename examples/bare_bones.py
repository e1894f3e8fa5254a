"""A new operator for the shared swarm loop: Kennedy's bare-bones swarm.

wattfolio compare paper --methods pso,examples/bare_bones.py:bare_bones --out results/bare-bones
"""

import numpy as np

from wattfolio.heuristics import Swarm, swarm_search


@swarm_search
def bare_bones(swarm: Swarm) -> np.ndarray:
    """Sample around the midpoint of a particle's best and the swarm's, as widely as they are apart."""
    own, leader = swarm.best_position, swarm.leader
    return (own + leader) / 2 + np.abs(own - leader) * swarm.normal()
