"""Cross-validation by scope: once for each person, once for each fold, once for each shuffle.

Imports `config`, `folds` and `tasks`.
"""
