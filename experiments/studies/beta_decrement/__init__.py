"""Tasks told apart by their beta decrement in cortical sources.

`analysis` defines `STUDY`. Imports no other study.
"""
