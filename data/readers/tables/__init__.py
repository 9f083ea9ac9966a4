"""Text files: `text` decodes them, `cells` and `fast` split them, and `signals`, `devices` and `events` read them.

Imports the loose modules of `readers` and of `data`.
"""
