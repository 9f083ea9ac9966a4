"""Gamma synchronisation at one electrode, before and after EMD.

`analysis` defines `STUDY`. Imports no other study.
"""
