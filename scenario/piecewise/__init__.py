"""Periods as quadratic pieces: the mathematics that the proof and the grid start share."""
