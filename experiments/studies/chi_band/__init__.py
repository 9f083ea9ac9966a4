"""Movements told apart by broadband power in ECoG.

`analysis` defines `STUDY`. Imports no other study.
"""
