"""Searching settings with Optuna, and scoring the search on people it never saw.

Imports `config`, `evaluation`, `statistics`, `scoring`, `report`, `tracking` and `workspace`.
"""
