"""From recordings to people's trials.

In order: `headers`, `trial_plan`, `shared_channels`, `duplicates` and `planning` need no trial to be read;
`extraction` and `person` read them.

Imports `finding`, `readers`, `preprocessing` and the loose modules of `data`.
"""
