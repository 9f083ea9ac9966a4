"""Figures, and the one-page report that they go into.

Imports whatever it shows, and computes no result of its own.
"""
