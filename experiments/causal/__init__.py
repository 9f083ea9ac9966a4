"""Decisions from the past alone: in an evaluation, from a stream of samples, and in the replay of a recording.

All three filter with `data.preprocessing.forward`, and keep the person's reference running with `features.causal`.

Imports `config`, `evaluation`, `folds`, `models`, `results` and `tasks`.
"""
