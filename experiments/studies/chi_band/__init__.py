"""Movements told apart by broadband power in ECoG.

`analysis` defines `STUDY`, from `options`, `spectra`, `classification`, `report` and `simulated_cohort`.
Imports no other study.
"""
