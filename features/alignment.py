"""Bringing each person to a common frame, without their labels."""

import numpy as np

from ..data.errors import InputError
from .base import Feature, Wrapper


class Aligned(Wrapper):
    """Re-centre covariances, whiten raw trials or z-score other features, with each person's own trials."""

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
