"""What a decoder declares about itself, and how it is called. Plug-ins declare the same attributes as our own.

``takes``
    `rows`, `trials` or `kernel`: the kind of input that it needs. Undeclared, it is worked out.
``is_network``
    True for a decoder that trains with PyTorch. It gets one thread, and is given to worker processes at once.
``groups``
    An argument of `fit`. It gets the person of each training row.
``sample_weight``
    An argument of `fit`. It is used to give a new person's calibration trials more weight.
``chosen()``
    The settings that it chose in `fit`, by name.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .base import Decoder
from .regression.base import Regressor

Input = Literal["rows", "trials", "kernel"]


def innermost(decoder: Any) -> Any:
    """The decoder that the user chose, without the wrappers that a task put around it."""
    while hasattr(decoder, "wrapped"):
        decoder = decoder.wrapped
    return decoder


def input_of(decoder: Any) -> Input | None:
    """The kind of input that a decoder needs, or None if it takes a feature's values as they come."""
    decoder = innermost(decoder)
    if declared := getattr(decoder, "takes", None):
        return declared
    if getattr(decoder, "kernel", None) == "precomputed":
        return "kernel"
    if getattr(decoder, "needs_trials", False):
        return "trials"
    first = decoder.steps[0][1] if hasattr(decoder, "steps") else decoder
    if type(first).__module__.startswith("sklearn.") and not hasattr(first, "func"):
        return "rows"
    return None


def is_network(decoder: Any) -> bool:
    return getattr(innermost(decoder), "is_network", False)


def chosen_by(estimator: Any) -> dict[str, float]:
    """The settings that a fitted decoder or step chose for itself."""
    return estimator.chosen() if hasattr(estimator, "chosen") else {}


def losses_of(decoder: Any) -> dict[str, list[float]]:
    """The loss curves of one of our fitted networks; empty for any other decoder."""
    if isinstance(decoder, Decoder):
        return getattr(decoder, "history_", {})
    return decoder.losses() if hasattr(decoder, "wrapped") and hasattr(decoder, "losses") else {}


def _splits_by_groups(decoder: Any) -> bool:
    """Tell a meta-estimator, such as a grid search, whose own splitter needs `groups`."""
    splitter = getattr(decoder, "cv", None)
    return bool(get_routing_for_object(splitter).consumes("split", ["groups"]))


def group_arguments(decoder: Any, groups: np.ndarray) -> dict[str, np.ndarray]:
    """The arguments of `fit` by which a decoder, or the steps inside it, take ``groups``."""
    if isinstance(decoder, Pipeline):
        return {
            f"{name}__{key}": groups
            for name, step in decoder.steps
            if hasattr(step, "fit")
            for key in group_arguments(step, groups)
        }
    if has_fit_parameter(decoder, "groups") or _splits_by_groups(decoder):
        return {"groups": groups}
    return {}


def weight_arguments(decoder: Any, weights: np.ndarray) -> dict[str, np.ndarray]:
    """The argument of `fit` by which a decoder, or its last step, takes a weight for each row."""
    if isinstance(decoder, Pipeline):
        name, last = decoder.steps[-1]
        return {f"{name}__{key}": weights for key in weight_arguments(last, weights)}
    if has_fit_parameter(decoder, "sample_weight"):
        return {"sample_weight": weights}
    return {}


def fitted_copy(decoder: Any, X: np.ndarray, y: np.ndarray, groups: np.ndarray, weights: Any = None) -> Any:
    """Fit a clone of the decoder, with ``groups`` and ``weights`` where it takes them."""
    arguments = group_arguments(decoder, groups)
    if weights is not None:
        arguments |= weight_arguments(decoder, weights)
    fitted = clone(decoder)
    with one_thread(decoder), config_context(enable_metadata_routing=False):
        fitted.fit(shaped_for(decoder, X), y, **arguments)
    return fitted


def shaped_for(decoder: Any, X: np.ndarray) -> np.ndarray:
    """The values in the form that a decoder takes. A plug-in gets its own copy, since it may change them in place."""
    if isinstance(innermost(decoder), Decoder | Regressor):
        return X
    if input_of(decoder) == "rows":
        X = X.reshape(len(X), -1)
    return np.array(X, float)


@contextmanager
def one_thread(decoder: Any) -> Iterator[None]:
    """Hold a network to one thread, so that its result does not depend on the number of cores."""
    if not is_network(decoder):
        yield
        return
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def output_of(decoder: Any, method: str, X: np.ndarray, **arguments: Any) -> np.ndarray:
    """Call `predict`, or another such method, of a fitted decoder."""
    with one_thread(decoder):
        return np.asarray(getattr(decoder, method)(shaped_for(decoder, X), **arguments))


def relabels_at_once(decoder: Any, labellings: np.ndarray) -> bool:
    """Whether a decoder's `predict_relabelled` can take these labellings. Those of classes must hold the same ones."""
    if isinstance(innermost(decoder), Regressor):
        return hasattr(decoder, "predict_relabelled")
    if not isinstance(decoder, Decoder) or is_network(decoder):
        return False
    present = [set(np.unique(labelling)) for labelling in labellings]
    return len(present[0]) > 1 and all(each == present[0] for each in present)
