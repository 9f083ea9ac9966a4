"""MLflow: its store, logging a run, comparing past runs, and its viewer.

`entries` says what is logged, `tracker` when, and `run_log` how. `store` opens MLflow's client, under the variables of
`environment`, and `database` looks after the workspace's file.

Imports `config`, `statistics`, `scoring` and `results`, and never `workspace`.
"""
