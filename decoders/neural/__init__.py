"""Neural networks as scikit-learn classifiers.

Imports the rest of `decoders`, and PyTorch only once a network is used.
"""
