"""What was done in the recordings. `conditions` finds the markers that are classes, `trial_timing` how long their
trials last, `class_files` the files that hold classes, `paradigms` the kind of study,
and `starts` the settings to start from.

Imports `data`, `config`, and the words of `layout`.
"""
