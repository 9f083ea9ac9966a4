"""What was done in the recordings. `conditions` finds the markers that are classes, `trial_timing` how long their
trials last, and `paradigms` the settings to start from.

Imports `data`, and the words of `layout`.
"""
