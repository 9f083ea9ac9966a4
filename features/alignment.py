"""Bringing each person to a common frame, without their labels."""

import numpy as np

from ..data.errors import InputError
from .base import Feature, Wrapper


class Aligned(Wrapper):
    """Re-centre covariances, whiten raw trials or z-score other features, with each person's own trials.

    For decoding across people, whose gains and spatial mixing differ. Wraps `feature`, and keeps its input and output
    shapes. Give `groups` to both `fit` and `transform`; without it, all trials of a call count as one person's.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        The fitted steps of `feature`, which see aligned values.

    Raises
    ------
    InputError
        If a person has fewer than two trials.

    Notes
    -----
    The test person's trials are needed together, so it cannot decode a lone trial. It is a poor choice where each
    person has one class, since it removes the differences between people.

    References
    ----------
    Zanini et al. (2018), for re-centring covariances.
    He and Wu (2020), for whitening raw trials.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Aligned, LogVariance
    >>> X = np.random.default_rng(0).standard_normal((40, 3, 100))
    >>> people = np.repeat(["a", "b"], 20)
    >>> X[people == "b"] *= 10  # another amplifier
    >>> values = Aligned(LogVariance()).fit_transform(X, groups=people)
    >>> np.allclose(values[:20].mean(axis=0), values[20:].mean(axis=0))
    True
    """

    def __init__(self, feature: Feature) -> None:
        self.feature = feature

    def combine(self, values: list[np.ndarray]) -> np.ndarray:
        if len(values[0]) < 2:
            raise InputError(
                "Alignment needs two or more trials of a person. Give more, or a pipeline without `align`."
            )
        return self.feature.align(values[0])

    @property
    def unlabelled_uses(self) -> list[str]:
        return [*self.feature.unlabelled_uses, "alignment"]

    @property
    def output(self) -> str:
        return self.feature.output
