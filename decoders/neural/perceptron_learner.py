"""A perceptron's training steps in NumPy. At this size, PyTorch spends most of a step outside the arithmetic.

The random numbers are PyTorch's, drawn in its order, so the weights are those of `TorchLearner` up to rounding.
"""

import numpy as np
import torch
from torch import nn

from .training import Schedule, Weights

_DECAYS = (0.9, 0.999)  # AdamW's defaults
_EPSILON = 1e-8


def _views(flat: np.ndarray, like: Weights) -> list[np.ndarray]:
    ends = np.cumsum([array.size for array in like.values()])
    return [part.reshape(array.shape) for part, array in zip(np.split(flat, ends[:-1]), like.values(), strict=True)]


class PerceptronLearner:
    """Back-propagation and AdamW for the network of `build_mlp`, on the CPU."""

    def __init__(
        self, network: nn.Module, X: np.ndarray, codes: np.ndarray, class_weights: np.ndarray, schedule: Schedule
    ) -> None:
        start = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
        self.names = list(start)
        self.dropout = next((layer.p for layer in network.children() if isinstance(layer, nn.Dropout)), 0.0)
        self.X = X
        self.indicators = np.eye(len(class_weights), dtype=np.float32)[codes]
        self.row_weights = class_weights.astype(np.float32)[codes]
        self.schedule = schedule
        self.parameters = np.concatenate([array.ravel() for array in start.values()])
        self.gradient, self.momentum, self.power = (np.zeros_like(self.parameters) for _ in range(3))
        self.arrays = _views(self.parameters, start)  # each layer's matrix, and then its offsets
        self.gradients = _views(self.gradient, start)
        self.n_steps = 0

    def _kept_units(self, shape: tuple[int, ...]) -> np.ndarray | float:
        if self.dropout in (0, 1):
            return 1.0 - self.dropout
        return torch.empty(shape).bernoulli_(1 - self.dropout).numpy() / (1 - self.dropout)

    def _forward(self, rows: np.ndarray, is_training: bool) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        """Give the log-probabilities, each layer's input, and the slope of each hidden unit."""
        inputs = [self.X[rows]]
        slopes = []
        for matrix, offsets in zip(self.arrays[:-2:2], self.arrays[1:-2:2], strict=True):
            drive = inputs[-1] @ matrix.T + offsets
            slope = np.exp(np.minimum(drive, 0))
            kept = self._kept_units(drive.shape) if is_training else 1.0
            inputs.append((np.maximum(drive, 0) + (slope - 1)) * kept)
            slopes.append(slope * kept)
        logits = inputs[-1] @ self.arrays[-2].T + self.arrays[-1]
        logits -= logits.max(axis=1, keepdims=True)
        return logits - np.log(np.exp(logits).sum(axis=1, keepdims=True)), inputs, slopes

    def _shares(self, rows: np.ndarray) -> np.ndarray:
        weights = self.row_weights[rows, None]
        return weights / weights.sum()

    def _update(self) -> None:
        self.n_steps += 1
        rate = self.schedule.learning_rate
        first, second = _DECAYS
        # Both averages lack their factor of one minus the decay, which saves two passes over the weights.
        self.momentum *= first
        self.momentum += self.gradient
        scratch = np.square(self.gradient, out=self.gradient)
        self.power *= second
        self.power += scratch
        to_root = ((1 - second) / (1 - second**self.n_steps)) ** 0.5
        np.sqrt(self.power, out=scratch)
        scratch += _EPSILON / to_root
        np.divide(self.momentum, scratch, out=scratch)
        scratch *= rate * (1 - first) / (1 - first**self.n_steps) / to_root
        self.parameters *= 1 - rate * self.schedule.weight_decay
        self.parameters -= scratch

    def step(self, rows: np.ndarray) -> float:
        with np.errstate(all="ignore"):  # the loop reports a loss that is not finite
            logs, inputs, slopes = self._forward(rows, is_training=True)
            shares = self._shares(rows)
            indicators = self.indicators[rows]
            errors = shares * (np.exp(logs) - indicators)
            for layer in reversed(range(len(inputs))):
                np.matmul(errors.T, inputs[layer], out=self.gradients[2 * layer])
                errors.sum(axis=0, out=self.gradients[2 * layer + 1])
                if layer:
                    errors = (errors @ self.arrays[2 * layer]) * slopes[layer - 1]
            self._update()
            return -float(np.vdot(shares * indicators, logs))

    def loss(self, rows: np.ndarray) -> float:
        logs, _, _ = self._forward(rows, is_training=False)
        return -float(np.vdot(self._shares(rows) * self.indicators[rows], logs))

    def weights(self) -> Weights:
        return {name: array.copy() for name, array in zip(self.names, self.arrays, strict=True)}
