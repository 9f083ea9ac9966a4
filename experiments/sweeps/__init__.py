"""Searching settings with Optuna, and scoring the search on people it never saw."""
