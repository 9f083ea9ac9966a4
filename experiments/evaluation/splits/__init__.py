"""Schemes of cross-validation: which rows stand on each side of a fold. Nothing here is fitted.

Imports `data`, `config`, `folds` and `tasks`.
"""
