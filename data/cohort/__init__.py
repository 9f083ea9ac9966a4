"""From recordings to people's trials.

`gathering` lists the recordings and `headers` sums each up. `review`, `duplicates`, `likeness` and `unused_keys` judge
the headers. `marker_matching`, `cutting`, `trial_plan`, `shared_channels` and `planning` plan every trial from them.
Only `extraction` and `person` read trials.

Imports `finding`, `readers`, `recording`, `preprocessing` and the loose modules of `data`.
"""
