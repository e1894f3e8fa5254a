"""Series of solves: the risk frontier and the scaling study."""
