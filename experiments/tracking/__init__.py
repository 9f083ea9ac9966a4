"""MLflow: its store, logging a run, comparing past runs, and its viewer.

`entries` says what is logged, `tracker` when, and `run_log` or `sqlite_log` how. `store` chooses between those two.

Imports `config`, `statistics`, `scoring`, `results` and the run folder of `workspace`.
"""
