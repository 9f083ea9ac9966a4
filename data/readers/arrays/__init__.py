"""Arrays in `.npz`, `.npy` and `.mat` files: `loading` opens them, `beside` finds their headers, `variables` tells
which is what, `signals` joins them, and `files` puts these together.

Imports the rest of `readers` and the loose modules of `data`.
"""
