"""Models to take away: export, the stored format, and prediction on a new recording.

Imports `config`, `evaluation` and `tracking`. MLflow's loader names `pyfunc`, so it stays where it is.
"""
