"""Imagined movements of one hand, from sensors against sources.

`analysis` defines `STUDY`, from `options`, `ranking`, `report` and `simulated_cohort`.
Imports no other study.
"""
