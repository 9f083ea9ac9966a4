"""The template cortex and its atlas, forward models, and fMRI maps on that cortex.

Imports `finding`, `readers` and the loose modules of `data`. Exported models name `lead_field.Head`, so it stays where
it is.
"""
