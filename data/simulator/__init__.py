"""Seeded cohorts with a planted effect, written as recordings that are marked as simulated.

Imports `head`, `finding` and the loose modules of `data`.
"""
