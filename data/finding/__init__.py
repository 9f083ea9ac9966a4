"""Which recordings there are, and whose: path templates, BIDS trees, public data sets and Python objects.

Imports the loose modules of `data`.
"""
