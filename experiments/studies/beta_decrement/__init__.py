"""Tasks told apart by their beta decrement in cortical sources.

`analysis` defines `STUDY`, from `options`, `classification`, `maps`, `laterality`, `report` and `simulated_cohort`.
Imports no other study.
"""
