"""Imagined movements of one hand, from sensors against sources.

`analysis` defines `STUDY`. Imports no other study.
"""
