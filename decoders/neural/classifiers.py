"""The networks as scikit-learn classifiers."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from annotated_types import Le

from ..base import ClassWeight, Count, Fraction, Positive, Seed
from .base import NeuralDecoder

Width = Annotated[Count, Le(65_536)]
Filters = Annotated[Count, Le(1024)]
_SEARCH_SPACE = {"learning_rate": {"range": [3e-4, 1e-2], "log": True}, "dropout": {"range": [0.1, 0.6]}}


class MLP(NeuralDecoder):
    """A multilayer perceptron on any features.

    For classes that no linear boundary separates, given many rows. Takes ``(n_samples, n_features)``; further axes are
    flattened. `predict` gives ``(n_samples,)`` and `predict_proba` ``(n_samples, n_classes)``.

    Parameters
    ----------
    hidden
        Width of each hidden layer.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    shape_ : tuple
        ``(n_features,)``.
    weights_ : dict of ndarray
        The network's state, under PyTorch's names.
    history_ : dict of list
        `training_loss` and `validation_loss`, with a value for each pass; the second is empty if no row is held out.
    validation_rows_ : ndarray of shape (n_samples,)
        True for the rows held out to stop early.
    mean_, spread_ : ndarray of shape (1, n_features)
        What the input is standardised with.

    Raises
    ------
    ImportError
        If PyTorch is not installed.
    ValueError
        If the training rows hold one class only, the input is not finite or changes its shape, or the loss stops being
        finite.

    Notes
    -----
    With a few hundred rows it seldom beats `LDA` or `Logistic`, and its result depends on the seed.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import MLP
    >>> X = np.random.default_rng(0).standard_normal((100, 4))
    >>> y = np.arange(100) % 2
    >>> X[y == 1, 2] += 6  # the classes differ in the third column
    >>> mlp = MLP(hidden=(8,), max_epochs=10, learning_rate=0.05, device="cpu").fit(X, y)
    >>> mlp.predict([[0, 0, 0, 0], [0, 0, 6, 0]])
    array([0, 1])
    """

    search_space = _SEARCH_SPACE
    hidden: tuple[int, ...]
    dropout: float

    def __init__(
        self,
        hidden: tuple[Width, ...] = (64,),
        dropout: Fraction = 0.3,
        max_epochs: Count = 100,
        patience: Count = 20,
        batch_size: Count = 32,
        learning_rate: Positive = 1e-3,
        weight_decay: Fraction = 0.01,
        validation_fraction: Fraction = 0.2,
        class_weight: ClassWeight = "balanced",
        device: str = "auto",
        random_state: Seed = 0,
    ) -> None:
        self._store(locals())

    def _shaped(self, X: np.ndarray) -> np.ndarray:
        return X.reshape(len(X), -1)

    def _build(self, shape: tuple[int, ...], n_classes: int) -> Any:
        from .mlp import build_mlp

        return build_mlp(shape, n_classes, self.hidden, self.dropout)

    def _learner(self, network: Any, X: np.ndarray, codes: np.ndarray, weights: np.ndarray, schedule: Any) -> Any:
        from .perceptron_learner import PerceptronLearner

        if type(self) is MLP and next(network.parameters()).is_cpu:  # a subclass may build another network
            return PerceptronLearner(network, X, codes, weights, schedule)
        return super()._learner(network, X, codes, weights, schedule)


class EEGNet(NeuralDecoder):
    """EEGNet (Lawhern et al. 2018), on `raw` trials.

    A small convolutional network that learns temporal filters and then spatial ones, for rhythms and evoked responses
    alike. Takes trials ``(n_samples, n_channels, n_times)``. From Python, set `sfreq` to their sampling rate. `predict`
    gives ``(n_samples,)`` and `predict_proba` ``(n_samples, n_classes)``.

    Parameters
    ----------
    n_filters
        Temporal filters (F1).
    depth
        Spatial filters for each temporal one (D).
    kernel_seconds
        Length of the temporal filters.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    shape_ : tuple
        ``(n_channels, n_times)``.
    weights_ : dict of ndarray
        The network's state, under PyTorch's names.
    history_ : dict of list
        `training_loss` and `validation_loss`, with a value for each pass; the second is empty if no row is held out.
    validation_rows_ : ndarray of shape (n_samples,)
        True for the rows held out to stop early.
    mean_, spread_ : ndarray of shape (1, n_channels, 1)
        What the input is standardised with.

    Raises
    ------
    ImportError
        If PyTorch is not installed.
    ValueError
        If the training rows hold one class only, the input is not finite or changes its shape, or the loss stops being
        finite. Also if the input is not trials, or they have fewer than 32 samples.

    Notes
    -----
    It needs many trials, and is slow on a CPU with many channels; `FastEEGNet` does less work. Its pooling is fixed in
    samples and suits about 128 Hz.

    References
    ----------
    Lawhern et al. (2018).

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import EEGNet
    >>> X = np.random.default_rng(0).standard_normal((60, 2, 64))
    >>> y = np.arange(60) % 2
    >>> X[y == 1, 0] += 3 * np.sin(2 * np.pi * 8 * np.arange(64) / 64)  # 8 Hz in one class
    >>> network = EEGNet(n_filters=2, sfreq=64, max_epochs=5, batch_size=8, learning_rate=0.02, device="cpu")
    >>> network.fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.8
    True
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
        n_filters: Filters = 8,
        depth: Filters = 2,
        kernel_seconds: Annotated[Positive, Le(60)] = 0.5,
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
        random_state: Seed = 0,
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
    """A variant of EEGNet, not the published network: it mixes channels before it filters in time.

    Only a few mixtures are filtered instead of every channel, which saves most of the work where channels are many. Its
    options are those of `EEGNet`. Takes trials ``(n_samples, n_channels, n_times)``. From Python, set `sfreq` to their
    sampling rate. `predict` gives ``(n_samples,)`` and `predict_proba` ``(n_samples, n_classes)``.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    shape_ : tuple
        ``(n_channels, n_times)``.
    weights_ : dict of ndarray
        The network's state, under PyTorch's names.
    history_ : dict of list
        `training_loss` and `validation_loss`, with a value for each pass; the second is empty if no row is held out.
    validation_rows_ : ndarray of shape (n_samples,)
        True for the rows held out to stop early.
    mean_, spread_ : ndarray of shape (1, n_channels, 1)
        What the input is standardised with.

    Raises
    ------
    ImportError
        If PyTorch is not installed.
    ValueError
        If the training rows hold one class only, the input is not finite or changes its shape, or the loss stops being
        finite. Also if the input is not trials, or they have fewer than 32 samples.

    Notes
    -----
    Use `EEGNet` itself to compare with published results. Like it, this needs many trials.

    References
    ----------
    Lawhern et al. (2018), for the network that it varies.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import FastEEGNet
    >>> X = np.random.default_rng(0).standard_normal((60, 2, 64))
    >>> y = np.arange(60) % 2
    >>> X[y == 1, 0] += 3 * np.sin(2 * np.pi * 8 * np.arange(64) / 64)  # 8 Hz in one class
    >>> network = FastEEGNet(n_filters=2, sfreq=64, max_epochs=5, batch_size=8, learning_rate=0.02, device="cpu")
    >>> network.fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.8
    True
    """

    _mix_first = True


class ShallowConvNet(NeuralDecoder):
    """The shallow convolutional network (Schirrmeister et al. 2017), on `raw` trials.

    Learns filters and takes the log power of their output, much as CSP on a filter bank does. Takes trials
    ``(n_samples, n_channels, n_times)``. From Python, set `sfreq` to their sampling rate. `predict` gives
    ``(n_samples,)`` and `predict_proba` ``(n_samples, n_classes)``.

    Parameters
    ----------
    n_filters
        Temporal filters, and as many spatial ones.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    shape_ : tuple
        ``(n_channels, n_times)``.
    weights_ : dict of ndarray
        The network's state, under PyTorch's names.
    history_ : dict of list
        `training_loss` and `validation_loss`, with a value for each pass; the second is empty if no row is held out.
    validation_rows_ : ndarray of shape (n_samples,)
        True for the rows held out to stop early.
    mean_, spread_ : ndarray of shape (1, n_channels, 1)
        What the input is standardised with.

    Raises
    ------
    ImportError
        If PyTorch is not installed.
    ValueError
        If the training rows hold one class only, the input is not finite or changes its shape, or the loss stops being
        finite. Also if the input is not trials, or they are shorter than about 0.4 s.

    Notes
    -----
    It is built for rhythms, so it is a poor choice for evoked responses. It needs many trials.

    References
    ----------
    Schirrmeister et al. (2017).

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import ShallowConvNet
    >>> X = np.random.default_rng(0).standard_normal((60, 2, 64))
    >>> y = np.arange(60) % 2
    >>> X[y == 1, 0] += 3 * np.sin(2 * np.pi * 8 * np.arange(64) / 64)  # 8 Hz in one class
    >>> network = ShallowConvNet(n_filters=4, sfreq=64, max_epochs=5, batch_size=8, learning_rate=0.02, device="cpu")
    >>> network.fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.8
    True
    """

    needs_trials = True
    search_space = _SEARCH_SPACE
    n_filters: int
    dropout: float
    sfreq: float

    def __init__(
        self,
        n_filters: Filters = 40,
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
        random_state: Seed = 0,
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

    Gives a network of your own the scaling, class weights, early stopping and seeding of the built-in ones. Takes
    ``(n_samples, ...)``; the module gets standardised single-precision batches of that shape, and returns ``(batch,
    n_classes)``. If it has a `constrain` method, that is called after each step. `predict` gives ``(n_samples,)`` and
    `predict_proba` ``(n_samples, n_classes)``.

    Parameters
    ----------
    module
        A class or function that takes one sample's shape and the number of classes, and returns a new
        module that gives logits. It is called for each fit, so that no weights carry over between folds.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    shape_ : tuple
        The shape of one sample.
    weights_ : dict of ndarray
        The network's state, under PyTorch's names.
    history_ : dict of list
        `training_loss` and `validation_loss`, with a value for each pass; the second is empty if no row is held out.
    validation_rows_ : ndarray of shape (n_samples,)
        True for the rows held out to stop early.
    mean_, spread_ : ndarray
        What the input is standardised with: a value for each entry of its second axis, such as each channel.

    Raises
    ------
    ImportError
        If PyTorch is not installed.
    TypeError
        If `module` is a built network instead of something that builds one.
    ValueError
        If the training rows hold one class only, the input is not finite or changes its shape, or the loss stops being
        finite.

    Notes
    -----
    The module is built again for each prediction, so everything that it learns must be in its `state_dict`.

    Examples
    --------
    >>> import numpy as np
    >>> from torch import nn
    >>> from neurofold.decoders import TorchDecoder
    >>> X = np.random.default_rng(0).standard_normal((100, 4))
    >>> y = np.arange(100) % 2
    >>> X[y == 1, 2] += 6  # the classes differ in the third column
    >>> def linear(shape, n_classes):
    ...     return nn.Linear(shape[0], n_classes)
    >>> decoder = TorchDecoder(linear, max_epochs=10, learning_rate=0.1, device="cpu").fit(X, y)
    >>> decoder.predict([[0, 0, 0, 0], [0, 0, 6, 0]])
    array([0, 1])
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
        random_state: Seed = 0,
    ) -> None:
        self._store(locals())

    def _build(self, shape: tuple[int, ...], n_classes: int) -> Any:
        if hasattr(self.module, "state_dict") and not isinstance(self.module, type):
            raise TypeError(
                "TorchDecoder needs a class or function that builds the module, not a built one, whose weights "
                "could have seen the test people. Pass, say, lambda shape, n_classes: MyNet(...)."
            )
        return self.module(shape, n_classes)
