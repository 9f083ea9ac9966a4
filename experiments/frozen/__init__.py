"""`evaluate`: an exported model on a labelled cohort, scored and reported as a run is, with nothing fitted again.

Imports `models`, `evaluation`, `scoring`, `checks`, `report` and `publishing`.
"""
