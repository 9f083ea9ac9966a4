"""How a fitted decoder learns from a few labelled trials of a new person.

A calibrator holds what that takes from the training people. Its ``calibrated(decoder, X, y)`` returns the decoder for
one person. `choice` says which kind of decoder gets which calibrator.

Imports only from `decoders`.
"""
