"""Features of cortical sources, and the inverse methods behind them.

Imports `data` and the rest of `features`.
"""
