"""Arrays in `.npz`, `.npy` and `.mat` files: `files` loads them, `variables` finds which is what, `signals` joins them.

Imports the rest of `readers` and the loose modules of `data`.
"""
