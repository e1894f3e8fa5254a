"""The MILP: its segments, its rules over time, its matrix, and HiGHS."""
