"""What every search runs in: the counting of evaluations, the swarm loop and users' own code."""
