"""Scores, their uncertainty and tests between them."""
