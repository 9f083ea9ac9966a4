"""Which kind of decoder is calibrated in which way."""

from typing import Any

import numpy as np

from ..neural.base import NeuralDecoder
from ..traits import input_of, weight_arguments
from .fine_tuning import FineTuning
from .prior import ScorePrior
from .weighting import WeightedRefit

Calibrator = FineTuning | ScorePrior | WeightedRefit


def needs_training_rows(decoder: Any) -> bool:
    """Tell whether a decoder is calibrated by fitting it anew, as a plug-in that takes `sample_weight` is."""
    return input_of(decoder) != "kernel" and bool(weight_arguments(decoder, np.ones(1)))


def calibrator_for(decoder: Any, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Calibrator:
    """Prepare the calibration of a fitted decoder, from the rows that it was fitted on."""
    if isinstance(decoder, NeuralDecoder):
        return FineTuning()
    if needs_training_rows(decoder):
        return WeightedRefit().fit(decoder, X, y, groups)
    return ScorePrior().fit(decoder, X, y, groups)
