"""The folder that holds a user's work: each run's own folder, and simulated cohorts.

Imports `evaluation`, and never `report`. `publishing` brings the folder, the report and the log together.
"""
