"""The networks as scikit-learn classifiers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import ClassWeight, Count, Fraction, Positive
from .base import NeuralDecoder

_SEARCH_SPACE = {"learning_rate": {"range": [3e-4, 1e-2], "log": True}, "dropout": {"range": [0.1, 0.6]}}


class MLP(NeuralDecoder):
    """A multilayer perceptron on any features.

    Parameters
    ----------
    hidden
        Width of each hidden layer.
    """

    search_space = _SEARCH_SPACE
    hidden: tuple[int, ...]
    dropout: float

    def __init__(
        self,
        hidden: tuple[Count, ...] = (64,),
        dropout: Fraction = 0.3,
        max_epochs: Count = 100,
        patience: Count = 20,
        batch_size: Count = 32,
        learning_rate: Positive = 1e-3,
        weight_decay: Fraction = 0.01,
        validation_fraction: Fraction = 0.2,
        class_weight: ClassWeight = "balanced",
        device: str = "auto",
        random_state: int = 0,
    ) -> None:
        self._store(locals())

    def _shaped(self, X: np.ndarray) -> np.ndarray:
        return X.reshape(len(X), -1)

    def _build(self, shape: tuple[int, ...], n_classes: int) -> Any:
        from .mlp import build_mlp

        return build_mlp(shape, n_classes, self.hidden, self.dropout)


class EEGNet(NeuralDecoder):
    """EEGNet (Lawhern et al. 2018), on `raw` trials.

    Parameters
    ----------
    n_filters
        Temporal filters (F1).
    depth
        Spatial filters for each temporal one (D).
    kernel_seconds
        Length of the temporal filters.
    """

    needs_trials = True
    search_space = _SEARCH_SPACE
    fewest_samples = 32
    _mix_first = False
    n_filters: int
    depth: int
    kernel_seconds: float
    dropout: float
    sfreq: float

    def __init__(
        self,
        n_filters: Count = 8,
        depth: Count = 2,
        kernel_seconds: Positive = 0.5,
        dropout: Fraction = 0.25,
        sfreq: Positive = 128.0,
        max_epochs: Count = 100,
        patience: Count = 20,
        batch_size: Count = 32,
        learning_rate: Positive = 3e-3,
        weight_decay: Fraction = 0.01,
        validation_fraction: Fraction = 0.2,
        class_weight: ClassWeight = "balanced",
        device: str = "auto",
        random_state: int = 0,
    ) -> None:
        self._store(locals())

    def _build(self, shape: tuple[int, ...], n_classes: int) -> Any:
        from .eegnet import EEGNetModule

        return EEGNetModule(
            shape,
            n_classes,
            n_filters=self.n_filters,
            depth=self.depth,
            kernel_length=round(self.kernel_seconds * self.sfreq),
            dropout=self.dropout,
            mix_first=self._mix_first,
        )


class FastEEGNet(EEGNet):
    """A variant of EEGNet, not the published network: it mixes channels before it filters in time."""

    _mix_first = True


class ShallowConvNet(NeuralDecoder):
    """The shallow convolutional network (Schirrmeister et al. 2017), on `raw` trials.

    Parameters
    ----------
    n_filters
        Temporal filters, and as many spatial ones.
    """

    needs_trials = True
    search_space = _SEARCH_SPACE
    n_filters: int
    dropout: float
    sfreq: float

    def __init__(
        self,
        n_filters: Count = 40,
        dropout: Fraction = 0.5,
        sfreq: Positive = 250.0,
        max_epochs: Count = 100,
        patience: Count = 20,
        batch_size: Count = 32,
        learning_rate: Positive = 1e-3,
        weight_decay: Fraction = 0.01,
        validation_fraction: Fraction = 0.2,
        class_weight: ClassWeight = "balanced",
        device: str = "auto",
        random_state: int = 0,
    ) -> None:
        self._store(locals())

    @property
    def fewest_samples(self) -> int:
        """The temporal filter and one pooling window."""
        return round(0.4 * self.sfreq) + 1

    def _build(self, shape: tuple[int, ...], n_classes: int) -> Any:
        from .shallow_convnet import ShallowConvNetModule

        return ShallowConvNetModule(shape, n_classes, n_filters=self.n_filters, sfreq=self.sfreq, dropout=self.dropout)


class TorchDecoder(NeuralDecoder):
    """Any ``torch.nn.Module``, through the same trainer.

    Parameters
    ----------
    module
        A class or function that takes one sample's shape and the number of classes, and returns a new
        module that gives logits. It is called for each fit, so that no weights carry over between folds.
    """

    module: Callable[[tuple[int, ...], int], Any]

    def __init__(
        self,
        module: Callable[[tuple[int, ...], int], Any],
        max_epochs: Count = 100,
        patience: Count = 20,
        batch_size: Count = 32,
        learning_rate: Positive = 1e-3,
        weight_decay: Fraction = 0.01,
        validation_fraction: Fraction = 0.2,
        class_weight: ClassWeight = "balanced",
        device: str = "auto",
        random_state: int = 0,
    ) -> None:
        self._store(locals())

    def _build(self, shape: tuple[int, ...], n_classes: int) -> Any:
        if hasattr(self.module, "state_dict") and not isinstance(self.module, type):
            raise TypeError(
                "TorchDecoder needs a class or function that builds the module, not a built one, whose weights "
                "could have seen the test people. Pass, say, lambda shape, n_classes: MyNet(...)."
            )
        return self.module(shape, n_classes)
