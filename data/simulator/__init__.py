"""Seeded cohorts with known effects, written as ordinary files that are marked as simulated."""
