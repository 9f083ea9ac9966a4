"""Text files: `text` decodes them, `cells` and `fast` split them, and `signals`, `devices`, `events` and `sheets`
read them.

Imports the loose modules of `readers` and of `data`.
"""
