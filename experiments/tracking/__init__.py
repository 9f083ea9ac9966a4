"""MLflow: its store, logging a run, comparing past runs, and its viewer.

Imports `config`, `statistics`, `scoring`, `results` and the run folder of `workspace`.
"""
