"""High gamma in cortical sources, beside fMRI.

`analysis` defines `STUDY`. Imports no other study.
"""
