"""Calibration of a network by training it a little further."""

from copy import copy
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from ..neural.base import NeuralDecoder, require_torch
from ..traits import one_thread

_PASSES = 30
_SHARE_OF_THE_LEARNING_RATE = 0.5


class FineTuning(BaseEstimator):
    """Trains all of a network's weights for a few passes over the new person's trials, at a lower learning rate."""

    def calibrated(self, decoder: NeuralDecoder, X: np.ndarray, y: np.ndarray) -> NeuralDecoder:
        """Return a copy of the fitted network that has gone on to learn from these labelled rows."""
        require_torch()
        import torch

        from ..neural.training import Schedule, choose_device, train

        is_known = np.isin(y, decoder.classes_)
        inputs = decoder._inputs(X[is_known])
        codes = np.searchsorted(decoder.classes_, y[is_known])
        class_weights = 1 / np.maximum(np.bincount(codes, minlength=len(decoder.classes_)), 1)
        learning_rate = _SHARE_OF_THE_LEARNING_RATE * decoder.learning_rate
        schedule = Schedule(_PASSES, _PASSES, decoder.batch_size, learning_rate, decoder.weight_decay)

        def start() -> Any:
            network = decoder._build(decoder.shape_, len(decoder.classes_))
            network.load_state_dict({name: torch.tensor(array) for name, array in decoder.weights_.items()})
            # A few trials need no GPU, and a model may have been trained on another machine's.
            return decoder._learner(network.to(choose_device("cpu")), inputs, codes, class_weights, schedule)

        tuned = copy(decoder)
        with one_thread(decoder):
            tuned.weights_, _ = train(start, np.zeros(len(codes), bool), schedule, decoder._seed())
        return tuned
