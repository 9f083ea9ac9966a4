"""From recordings to people's trials.

`gathering` lists the recordings, `headers` sums each up, and `checks` judges them. `participants`, `marker_matching`,
`metadata`, `cutting`, `trial_plan`, `shared_channels` and `planning` plan every trial from the headers. Only
`extraction`, `eye_fitting` and `person` read trials, in the pieces that `blocks` chooses.

Imports `finding`, `readers`, `recording`, `preprocessing` and the loose modules of `data`.
"""
