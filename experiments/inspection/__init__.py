"""A first look at a folder of recordings. `contents` opens it, with `guessing` and `layout` for who is who; `proposal`
makes an experiment of it, with `design` for classes and window, and `stated` takes the user's own instead; `overview`
and `page` show that, and `scaffold` writes it.

Imports `data`, `config`, `evaluation`, `report` and `results`.
"""
