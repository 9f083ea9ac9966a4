"""Any of the networks with one output, trained on the squared error."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils.validation import check_is_fitted

from ..base import column_statistics
from ..neural.base import NeuralDecoder, require_torch, validation_rows


class NetworkRegressor(RegressorMixin, BaseEstimator):
    """The layers and the training settings of ``network``, with one output for a number.

    Parameters
    ----------
    network
        One of the networks, such as `MLP` or `EEGNet`. Its `class_weight` is not used.

    Attributes
    ----------
    weights_ : dict of str to ndarray
        The state of the network after the pass with the least validation loss.
    history_ : dict of str to list of float
        The training and validation loss of each pass, on the standardised target.

    Raises
    ------
    ImportError
        If PyTorch is not installed.
    ValueError
        If the input is not finite, or does not have the shape that the network takes.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import MLP, NetworkRegressor
    >>> X = np.random.default_rng(0).standard_normal((200, 3))
    >>> NetworkRegressor(MLP()).fit(X, 5 * X[:, 0]).score(X, 5 * X[:, 0]) > 0.8
    True
    """

    __metadata_request__fit = {"groups": True}

    def __init__(self, network: NeuralDecoder) -> None:
        self.network = network

    @property
    def wrapped(self) -> NeuralDecoder:
        return self.network

    def losses(self) -> dict[str, list[float]]:
        return self.history_

    def _scaled(self, X: np.ndarray) -> np.ndarray:
        return ((X - self.mean_) / self.spread_).astype(np.float32)

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit on the input that the network takes. Early stopping watches whole ``groups``, such as people."""
        require_torch()
        from ..neural.training import Schedule, SquaredErrorLearner, choose_device, train

        self.network_ = network = clone(self.network)
        X, y = network._checked(X, np.asarray(y, float))
        X = network._shaped(X)
        self.shape_ = X.shape[1:]
        self.mean_, self.spread_ = column_statistics(X, axis=(0, *range(2, X.ndim)))
        self.target_mean_ = float(y.mean())
        self.target_spread_ = float(y.std()) or 1.0
        targets = (y - self.target_mean_) / self.target_spread_
        schedule = Schedule(**{name: getattr(network, name) for name in Schedule.__dataclass_fields__})
        seed = network._seed()
        held_out = validation_rows(np.zeros(len(y), int), groups, network.validation_fraction, seed)

        def start() -> Any:
            module = network._build(self.shape_, 1).to(choose_device(network.device))
            return SquaredErrorLearner(module, self._scaled(X), targets, schedule)

        self.weights_, self.history_ = train(start, held_out, schedule, seed)
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        require_torch()
        from ..neural.training import apply, choose_device

        network = self.network_
        inputs = self._scaled(network._shaped(network._checked(X)))
        outputs = apply(partial(network._build, self.shape_, 1), self.weights_, inputs, choose_device("cpu"))
        return outputs[:, 0] * self.target_spread_ + self.target_mean_
