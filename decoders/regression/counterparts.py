"""The regressor that stands for each decoder, where the target is a number."""

from typing import Any

from sklearn.base import is_classifier

from ..gaussian_process import GaussianProcess
from ..neural.base import NeuralDecoder
from ..ridge import Ridge
from ..svm import SVM
from .gaussian_process import GaussianProcessRegressor
from .neural import NetworkRegressor
from .ridge import RidgeRegressor
from .svm import SVMRegressor

_REGRESSORS = {Ridge: RidgeRegressor, SVM: SVMRegressor, GaussianProcess: GaussianProcessRegressor}


def regressor_for(decoder: Any) -> Any | None:
    """Give the regressor with the decoder's settings, or None if the decoder needs classes."""
    if isinstance(decoder, NeuralDecoder):
        return NetworkRegressor(decoder)
    if regressor := _REGRESSORS.get(type(decoder)):
        return regressor(**{name: getattr(decoder, name) for name in regressor().get_params()})
    if hasattr(decoder, "__sklearn_tags__") and is_classifier(decoder):
        return None
    return decoder


def options_for_classes(decoder: Any) -> list[str]:
    """Name the options that are set on a decoder, and that its regressor does not have."""
    if not isinstance(decoder, (NeuralDecoder, *_REGRESSORS)):
        return []
    defaults = {"class_weight": "balanced", "landmarks": None}
    return [name for name, default in defaults.items() if getattr(decoder, name, default) != default]
