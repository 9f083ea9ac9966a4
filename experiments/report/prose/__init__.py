"""Settings in words, and the works that those words cite, for the report's methods.

Imports `config`, for the types and their options.
"""
