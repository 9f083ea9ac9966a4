"""Which rows stand on each side of a fold, and how their labels may be shuffled. Nothing here is fitted.

Imports `data` and `config`.
"""
