"""What is checked once for all formats. `opening` takes a reader's common recording through the other modules here.

Imports `finding`, `readers` and the loose modules of `data`.
"""
