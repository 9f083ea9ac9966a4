"""Features of ongoing activity, for recordings without events: coupling, regularity and the spectrum's slope.

Imports `data` and the rest of `features`.
"""
