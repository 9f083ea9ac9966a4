"""Decoders that predict a number. An experiment puts each in the place of the classifier of the same name.

Imports the rest of `decoders` only.
"""
