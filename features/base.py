"""What all features share: a part computed once for each person, and a part fitted in each fold."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted

from ..data.errors import InputError
from ..data.signals import Signals, as_signals
from .columns import column_names
from .estimates import mean_and_deviation
from .groups import groups_of, metadata_of, warn_of_missing_groups, with_sessions_and_runs
from .reference import PersonStatistics, Reference, StoredStatistics, with_statistics
from .steps import Step, apply_steps, as_divisor, as_rows, columns_after, fit_steps

Scope = Literal["trial", "subject", "fitted"]
_SEVERAL_PEOPLE = 1.5  # times the trials of the person with the most


def in_groups(prepare: Callable[[Signals], np.ndarray], signals: Signals, groups: np.ndarray) -> np.ndarray:
    """Each group of trials is prepared apart. The rows keep their order; a pool of trials must lie in one group."""
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    values = np.concatenate([prepare(signals.take(rows)) for rows in members])
    if signals.pools is not None:
        members = [np.unique(signals.pools[rows]) for rows in members]
    return values[np.argsort(np.concatenate(members))]


class Feature(TransformerMixin, BaseEstimator):
    """A feature either measures signals, or combines the values of its ``inputs``. Neither sees a label.

    ``empty_signals`` is a person's signals without the trials: only the axes and the sensors.

    Subclass it to write a feature: `measure` gives the values and `describe` names their columns. Whatever needs labels
    or the training trials goes into `fold_steps`. Every feature takes ``mne.Epochs`` or an array ``(n_trials,
    n_channels, n_times)``, and gives a row for each trial. The options below mean the same in every feature that has
    them.

    Parameters
    ----------
    window
        Seconds of the trial to use; all of it by default.
    windows
        A number of equal parts of `window`, or a list of `[start, stop]`.
    whiten
        First whiten each person's channels by their own mean covariance, in each band. Uses their unlabelled trials.
    sfreq
        Sampling rate, for arrays only.
    tmin
        Time of the first sample, for arrays only.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        For each output column: its `part`, `place`, `measure`, `band`, `time`, `space` and `source`.
    steps_ : list of Step
        The fitted `fold_steps`.

    Raises
    ------
    InputError
        If the trials are not three-dimensional or not finite, if an array lacks a sampling rate that is needed, or if
        `transform` gets other channels, another rate or another length than `fit` did.
    ValueError
        If a step needs labels and `y` is missing.

    Notes
    -----
    A feature with `unlabelled_uses` takes the trials of one call as one person's, unless `groups` says whose each is,
    or a column ``subject`` in the metadata of ``mne.Epochs``. Under metadata routing, `groups` is requested by default.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Feature
    >>> from neurofold.features.columns import column_table, places
    >>> class PeakToPeak(Feature):
    ...     def measure(self, signals):
    ...         return signals.pool(np.ptp(signals.data, axis=2))
    ...     def describe(self, empty_signals):
    ...         return column_table(places(empty_signals.layout.ch_names))
    >>> PeakToPeak().fit_transform(np.array([[[0.0, 3.0, 1.0], [2.0, -2.0, 0.0]]]))
    array([[3., 4.]])
    """

    __metadata_request__fit = {"groups": True}
    __metadata_request__transform = {"groups": True}

    _largest_group = 0  # the most trials that one person had in `fit`, if that was told
    needs_rate = False
    whiten = False  # also for models that were exported before their feature had the option
    search_space: dict[str, Any] = {}
    default_bands: dict[str, Any] = {}

    def inputs(self) -> list["Feature"]:
        return []

    def measure(self, signals: Signals) -> np.ndarray:
        """A row for each trial, or for each pool of trials."""
        raise NotImplementedError

    def combine(self, values: list[np.ndarray]) -> np.ndarray:
        return values[0]

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        """The columns that ``fold_steps`` start from. Raises ``InputError`` if the options do not suit the signals."""
        return self.inputs()[0].describe(empty_signals)

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return []

    def align(self, values: np.ndarray) -> np.ndarray:
        """Bring one person's values to a common frame, which is estimated from these very values."""
        return self.align_with(values, PersonStatistics())

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        """Bring one person's values to a common frame, which `statistics` gives. By default, z-score each column."""
        rows = as_rows(values)
        columns = statistics.get("columns", lambda: mean_and_deviation(rows))
        standardised = (rows - columns["mean"]) / as_divisor(columns["deviation"], columns["mean"])
        return standardised.reshape(values.shape)

    def values_per_row(self, empty_signals: Signals) -> int:
        """Count the numbers that are held for each row, at the most."""
        if self.output == "trials":
            return len(empty_signals.layout.ch_names) * empty_signals.layout.n_times
        return sum(each.values_per_row(empty_signals) for each in self.inputs()) or len(self.describe(empty_signals))

    def notes_on_band(self, low: float | None, high: float | None) -> list[str]:
        """Say what a filter from `low` to `high` Hz spoils, in sentences that follow the feature's name."""
        return [note for feature in self.inputs() for note in feature.notes_on_band(low, high)]

    def outside_inputs(self, subject: str) -> list[Any]:
        """Digests of files, other than the recordings, that the values depend on."""
        return [feature.outside_inputs(subject) for feature in self.inputs()]

    def measured_bands(self) -> dict[str, Any]:
        """By name, in Hz, so that an experiment can note one that its own filter removes."""
        return getattr(self, "bands", None) or self.default_bands

    def idle_options(self) -> dict[str, str]:
        """Its own options that its other settings leave unused, each with the reason."""
        is_listed = isinstance(getattr(self, "windows", None), list | tuple)
        return {"window": "`windows` lists the times itself"} if is_listed else {}

    def on_sensors(self) -> "Feature":
        """The nearest feature that needs no head model, for controls on a few channels."""
        return self

    def during(self, window: tuple[float, float] | None) -> "Feature":
        """The same feature on another stretch of the trial, with no baseline."""
        changes = {"window": window, "windows": 1, "baseline": None}
        options = self.get_params(deep=False)
        return self._with(**{name: value for name, value in changes.items() if name in options})

    def _with(self, **changes: Any) -> Self:
        return type(self)(**self.get_params(deep=False) | changes)

    @property
    def unlabelled_uses(self) -> list[str]:
        """The steps that look at all of a person's trials at once."""
        own = ["whitening"] if self.whiten else []
        inherited = [use for feature in self.inputs() for use in feature.unlabelled_uses]
        return list(dict.fromkeys(own + inherited))

    @property
    def scope(self) -> Scope:
        """The widest scope of its steps. A ``fitted`` feature may have `unlabelled_uses` as well."""
        has_own_steps = type(self).fold_steps not in (Feature.fold_steps, Wrapper.fold_steps)
        if has_own_steps or any(feature.scope == "fitted" for feature in self.inputs()):
            return "fitted"
        if self.unlabelled_uses:
            return "subject"
        return "trial"

    @property
    def alignment_units(self) -> set[str]:
        """The units by which it aligns trials, among ``subject``, ``session`` and ``run``."""
        return {unit for feature in self.inputs() for unit in feature.alignment_units}

    @property
    def steps_without_reference(self) -> list[str]:
        """The steps that need a person's trials together even with a reference, since they keep nothing in it.

        A subclass whose `measure` gets all of its `unlabelled_uses` from `statistics_of` sets this to an empty list.
        """
        steps = [step for feature in self.inputs() for step in feature.steps_without_reference]
        inherited = {use for feature in self.inputs() for use in feature.unlabelled_uses}
        method = type(self).measure
        if not self.reads_signals:
            method = type(self).combine
        is_built_in = method.__module__.startswith(f"{__package__}.")
        if set(self.unlabelled_uses) - inherited and not is_built_in:
            steps.append(f"{type(self).__name__}.{method.__name__}")
        return steps

    @property
    def keeps_scale(self) -> bool:
        """Whether the columns share a scale that standardising would destroy."""
        return False

    @property
    def n_tangent_matrices(self) -> int:
        """How many covariance matrices a row holds as whole tangent vectors; 0 if it holds anything else."""
        return 0

    @property
    def output(self) -> str:
        """``rows``, ``trials`` or ``kernel``."""
        return "rows"

    @property
    def reads_signals(self) -> bool:
        """Whether its values come from `measure`, and not from `combine`."""
        return not self.inputs()

    def layers(self) -> list["Feature"]:
        """Itself, and every feature inside it."""
        return [self, *(layer for feature in self.inputs() for layer in feature.layers())]

    def without_unlabelled(self) -> "Feature":
        """The same feature with every option off that looks at all of a person's trials."""
        options = self.get_params(deep=False)
        return self._with(**{name: False for name in ("whiten", "flatten") if name in options})

    @property
    def joins_caps(self) -> bool:
        """Whether a column means the same whichever channels were recorded, as a region's power does."""
        return bool(self.inputs()) and all(feature.joins_caps for feature in self.inputs())

    def leaves(self) -> list["Feature"]:
        return [leaf for feature in self.inputs() for leaf in feature.leaves()] or [self]

    def estimate_reference(self, signals: Signals) -> Reference | None:
        """Estimate all that the feature takes from a person's unlabelled trials; None if it takes nothing.

        The trials count as one unit, whichever sessions and runs they come from.
        """
        if not self.unlabelled_uses:
            return None
        statistics = PersonStatistics()
        self.prepare_with(signals, statistics)
        return statistics.reference

    def prepare(self, signals: Signals, reference: Reference | None = None) -> np.ndarray:
        """Compute one person's values, up to the steps that are fitted in a fold.

        With a `reference` from `estimate_reference`, each trial is handled by itself. Without one, it is estimated
        from these trials.
        """
        if reference is not None:
            if len(signals.data) < 2 and (steps := self.steps_without_reference):
                raise InputError(f"`{steps[0]}` needs a person's trials together. Give it two or more at once.")
            return self.prepare_with(signals, StoredStatistics(reference))
        if self.reads_signals:
            return self.measure(signals)
        return self.combine([feature.prepare(signals) for feature in self.inputs()])

    def prepare_with(self, signals: Signals, statistics: PersonStatistics) -> np.ndarray:
        """Compute one person's values, taking from `statistics` whatever depends on their other trials."""
        if self.reads_signals:
            return self.measure(with_statistics(signals, statistics))
        inputs = enumerate(self.inputs())
        return self.combine([each.prepare_with(signals, statistics.of_part(str(number))) for number, each in inputs])

    def _signals(self, X: Any) -> Signals:
        leaves = self.leaves()
        timed = next((leaf for leaf in leaves if getattr(leaf, "sfreq", None)), leaves[0])
        sfreq = getattr(timed, "sfreq", None)
        signals = as_signals(X, sfreq, getattr(timed, "tmin", 0.0))
        is_array = not signals.placements and not isinstance(X, Signals)
        needs_rate = any(leaf.needs_rate or getattr(leaf, "window", None) for leaf in leaves)
        if is_array and needs_rate and not sfreq:
            raise InputError(f"An array has no sampling rate. Pass mne.Epochs, or give {type(self).__name__} `sfreq`.")
        return signals

    def _signals_and_groups(self, X: Any, groups: Any) -> tuple[Signals, np.ndarray | None]:
        metadata = metadata_of(X)
        signals = with_sessions_and_runs(self._signals(X), metadata)
        return signals, groups_of(groups, metadata, len(signals.data))

    def _prepared(self, signals: Signals, groups: Any) -> np.ndarray:
        if groups is None or not self.unlabelled_uses:
            return self.prepare(signals)
        return in_groups(self.prepare, signals, np.asarray(groups))

    def fit_transform(self, X: Any, y: Any = None, groups: Any = None) -> np.ndarray:
        """``X`` is ``mne.Epochs`` or ``(n_trials, n_channels, n_times)``: one person, unless ``groups`` says more."""
        signals, groups = self._signals_and_groups(X, groups)
        self._largest_group = 0
        if groups is not None:
            self._largest_group = int(np.unique(groups, return_counts=True)[1].max())
        elif self.unlabelled_uses:
            warn_of_missing_groups(
                f"{type(self).__name__} was not told whose the training trials are",
                "give mne.Epochs whose metadata have a column 'subject', or call "
                "sklearn.set_config(enable_metadata_routing=True) and pass params={'groups': subjects}",
            )
        empty_signals = signals.take(np.arange(0))
        described = self.describe(empty_signals)
        self.steps_ = self.fold_steps(empty_signals)
        self.layout_ = signals.layout
        if y is None and any(step.uses_labels for step in self.steps_):
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        labels = None if y is None else np.asarray(y)
        if labels is not None and type_of_target(labels) == "continuous":
            self.steps_ = [step.for_numbers() for step in self.steps_]
        values = fit_steps(self.steps_, self._prepared(signals, groups), labels, groups)
        self.columns_ = columns_after(self.steps_, described)
        return values

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        self.fit_transform(X, y, groups)
        return self

    def transform(self, X: Any, groups: Any = None) -> np.ndarray:
        check_is_fitted(self)
        signals, groups = self._signals_and_groups(X, groups)
        seems_several = 0 < _SEVERAL_PEOPLE * self._largest_group < len(signals.data)
        if groups is None and seems_several and self.unlabelled_uses:
            warn_of_missing_groups(
                f"{type(self).__name__} got more test trials than any training person had, and no `groups`, which "
                "scikit-learn's scorers do not pass on",
                "leave out one person at a time, or give mne.Epochs whose metadata have a column 'subject'",
            )
        fitted = self.layout_
        given = signals.layout
        if (given.ch_names, given.sfreq, given.n_times) != (fitted.ch_names, fitted.sfreq, fitted.n_times):
            raise InputError(
                f"The feature was fitted on {len(fitted.ch_names)} channels and {fitted.n_times} samples at "
                f"{fitted.sfreq:g} Hz. Give it the same channels, in the same order, at the same rate and length."
            )
        return apply_steps(self.steps_, self._prepared(signals, groups))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        return column_names(self.columns_)


def has_own_align(feature: Feature) -> bool:
    """Tell whether a subclass overrides `align`, which estimates and applies in one call."""
    return type(feature).align is not Feature.align


def aligned_values(feature: Feature, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
    """Align by the feature's `align_with`, or by `align` where a subclass overrides that."""
    if has_own_align(feature):
        return feature.align(values)
    return feature.align_with(values, statistics)


class Wrapper(Feature):
    """A feature that adds to another one."""

    feature: Feature

    def inputs(self) -> list[Feature]:
        return [self.feature]

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return self.feature.fold_steps(empty_signals)

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        return aligned_values(self.feature, values, statistics)

    def on_sensors(self) -> Feature:
        return self._with(feature=self.feature.on_sensors())

    def during(self, window: tuple[float, float] | None) -> Feature:
        return self._with(feature=self.feature.during(window))

    def without_unlabelled(self) -> Feature:
        return self._with(feature=self.feature.without_unlabelled())

    @property
    def keeps_scale(self) -> bool:
        return self.feature.keeps_scale
