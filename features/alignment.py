"""Bringing each person to a common frame, without their labels."""

from typing import Literal

import numpy as np

from ..data.errors import InputError
from ..data.signals import Signals
from .base import Feature, Wrapper, aligned_values, has_own_align, in_groups
from .options import require_choice
from .reference import PersonStatistics

Unit = Literal["subject", "session", "run"]


def units_of(feature: Feature, signals: Signals) -> np.ndarray:
    """Number one person's trials by the finest unit within which any part of the feature aligns."""
    for unit, numbers in (("run", signals.run_of_trial), ("session", signals.session_of_trial)):
        if unit in feature.alignment_units and numbers is not None:
            return numbers
    return np.zeros(len(signals.data), int)


class Aligned(Wrapper):
    """Re-centre covariances, whiten raw trials or z-score other features, with each person's own trials.

    For decoding across people, whose gains and spatial mixing differ. Wraps `feature`, and keeps its input and output
    shapes. Give `groups` to both `fit` and `transform`, or ``mne.Epochs`` whose metadata have a column ``subject``;
    without either, all trials of a call count as one person's.

    Parameters
    ----------
    by
        The trials that are aligned together: a `subject`'s, a `session`'s or a `run`'s. Whatever else `feature` takes
        from unlabelled trials, such as `whiten`, follows the same unit. Sessions and runs are known to an experiment,
        and from the columns ``session`` and ``run`` of ``Epochs.metadata``; with arrays, pass them as `groups`.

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
        If a unit has fewer than two trials, or `by` names one that the trials do not tell.

    Notes
    -----
    `transform` needs the test person's trials together. For a lone trial, call `estimate_reference` on earlier ones and
    give the result to `prepare`. It is a poor choice where each person has one class, since it removes the differences
    between people.

    References
    ----------
    For re-centring covariances: Zanini, P., Congedo, M., Jutten, C., Said, S. and Berthoumieu, Y. (2018). Transfer
        learning: a Riemannian geometry framework with applications to brain-computer interfaces. IEEE Transactions on
        Biomedical Engineering, 65, 1107-1116. doi:10.1109/TBME.2017.2742541
    For whitening raw trials: He, H. and Wu, D. (2020). Transfer learning for brain-computer interfaces: a Euclidean
        space data alignment approach. IEEE Transactions on Biomedical Engineering, 67, 399-410.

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

    by: Unit = "subject"  # for models that were exported before the option

    def __init__(self, feature: Feature, by: Unit = "subject") -> None:
        self.feature = feature
        self.by = by

    @property
    def reads_signals(self) -> bool:
        return self.by != "subject"

    def measure(self, signals: Signals) -> np.ndarray:
        require_choice("by", self.by, ("session", "run"))
        units = signals.session_of_trial if self.by == "session" else signals.run_of_trial
        if units is None:
            raise InputError(f"These trials do not tell their {self.by}. Remove `by`, and pass it as `groups`.")
        return in_groups(lambda own: self.combine([self.feature.prepare(own)]), signals, units)

    def combine(self, values: list[np.ndarray]) -> np.ndarray:
        return self._aligned(values[0], PersonStatistics())

    def prepare_with(self, signals: Signals, statistics: PersonStatistics) -> np.ndarray:
        values = self.feature.prepare_with(signals, statistics.of_part("0"))
        return self._aligned(values, statistics.of_part("alignment"))

    def _aligned(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        if len(values) < 2 and not statistics.takes_one_trial:
            raise InputError(
                f"Alignment needs two or more trials of a {self.by}. Give more, or a pipeline without `align`."
            )
        return aligned_values(self.feature, values, statistics)

    @property
    def alignment_units(self) -> set[str]:
        return self.feature.alignment_units | {self.by}

    @property
    def steps_without_reference(self) -> list[str]:
        own = [f"{type(layer).__name__}.align" for layer in self.feature.layers() if has_own_align(layer)]
        return [*self.feature.steps_without_reference, *own]

    def without_unlabelled(self) -> Feature:
        return self.feature.without_unlabelled()

    @property
    def unlabelled_uses(self) -> list[str]:
        own = "alignment" if self.by == "subject" else f"alignment by {self.by}"
        return [*self.feature.unlabelled_uses, own]

    @property
    def n_tangent_matrices(self) -> int:
        return self.feature.n_tangent_matrices

    @property
    def output(self) -> str:
        return self.feature.output
