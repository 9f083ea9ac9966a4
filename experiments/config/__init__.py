"""From an experiment file to checked settings and estimators. `registry` names the feature and decoder types.

Imports `data`, `features` and `decoders`, and nothing else of `experiments`.
"""
