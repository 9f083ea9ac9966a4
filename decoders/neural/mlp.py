"""A multilayer perceptron."""

from itertools import pairwise

from torch import nn


def build_mlp(shape: tuple[int, ...], n_classes: int, hidden: tuple[int, ...], dropout: float) -> nn.Module:
    widths = [shape[0], *hidden]
    layers = []
    for n_inputs, n_outputs in pairwise(widths):
        layers += [nn.Linear(n_inputs, n_outputs), nn.ELU(), nn.Dropout(dropout)]
    return nn.Sequential(*layers, nn.Linear(widths[-1], n_classes))
