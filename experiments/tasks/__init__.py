"""Tasks: what is predicted and for which unit, with its metric, shuffles, test, controls and wording.

`choice` picks a cohort's task, once. No code outside this folder asks which one it has.

Imports `folds`, `statistics` and `config`.
"""
