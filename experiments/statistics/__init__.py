"""Scores, their uncertainty and tests between them.

Imports `config`, and nothing else of `experiments`.
"""
