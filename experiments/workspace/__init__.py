"""The folder that holds a user's work: opening it, each run's own folder, and simulated cohorts.

Imports `config`, `evaluation`, `report`, `tracking` and `results`.
"""
