"""Decoders that choose their `auto` settings by leaving out training people."""

from typing import Any, Self

import numpy as np

from .base import Decoder

Settings = dict[str, float]


class SelfTuning(Decoder):
    """A decoder that chooses settings before it is fitted. Subclasses read them with `_setting`."""

    __metadata_request__fit = {"groups": True}
    chosen_: Settings = {}  # for models that were exported before there was a choice

    def _choose(self, X: np.ndarray, labellings: np.ndarray, groups: Any) -> list[Settings]:
        """Choose the `auto` settings for each row of ``labellings``."""
        raise NotImplementedError

    def _setting(self, name: str) -> Any:
        return self.chosen_.get(name, getattr(self, name))

    def chosen(self) -> Settings:
        """Return the settings that `fit` chose, by name."""
        return dict(self.chosen_)

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit on ``X``, ``(n_samples, n_features)``. ``groups`` says whose each row is."""
        scaled, codes = self._learn_inputs(X, y)
        (self.chosen_,) = self._choose(scaled, codes[None], groups)
        self._fit(scaled, codes)
        return self

    def predict_relabelled(self, train: Any, labellings: np.ndarray, test: Any, groups: Any = None) -> np.ndarray:
        """Choose and fit anew for each row of ``labellings``, and predict ``test``."""
        scaled, _ = self._learn_inputs(train, labellings[0])
        scaled_test = self._inputs(test)
        codes = np.searchsorted(self.classes_, labellings)
        alike: dict[tuple[tuple[str, float], ...], list[int]] = {}
        for row, settings in enumerate(self._choose(scaled, codes, groups)):
            alike.setdefault(tuple(settings.items()), []).append(row)
        winners = np.empty((len(codes), len(scaled_test)), int)
        for items, rows in alike.items():
            self.chosen_ = dict(items)
            winners[rows] = self._relabelled(scaled, codes[rows], scaled_test)
        return self.classes_[winners]
