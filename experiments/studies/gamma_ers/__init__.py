"""Gamma synchronisation at one electrode, before and after EMD.

`analysis` defines `STUDY`, from `options`, `measures`, `tables`, `report` and `simulated_cohort`.
Imports no other study.
"""
