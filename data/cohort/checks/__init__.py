"""What is wrong with a set of recordings as a whole: units, duplicates, one person under two names, unused keys.

Imports `headers`, and whatever `cohort` may.
"""
