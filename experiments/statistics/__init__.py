"""Scores, their uncertainty and tests between them.

Imports `data`, `decoders` and `config`, and nothing else of `experiments`.
"""
