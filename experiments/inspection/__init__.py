"""A first look at a folder of recordings: `inspect`, the guess at its layout, and `init`.

Imports `data`, `config`, `report` and `results`.
"""
