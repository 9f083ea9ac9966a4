"""High gamma in cortical sources, beside fMRI.

`analysis` defines `STUDY`, from `options`, `requirements`, `maps`, `tables`, `report` and `simulated_cohort`.
Imports no other study.
"""
