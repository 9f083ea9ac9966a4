"""How often a finding claims an effect: on noise, and with an effect planted.

A design joins by adding a `rows.Row` to the `ROWS` of a module here.
"""
