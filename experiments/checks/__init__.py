"""What a score rests on: confound controls, curves, and what the decoder used. A new control goes in `controls`.

Imports `config`, `evaluation`, `statistics` and `results`.
"""
