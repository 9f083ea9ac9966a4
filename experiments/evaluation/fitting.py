"""The fitted scope: what happens inside one fold. Nothing here is given a held-out label."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from ...data.cache import Cache, Entry
from ...data.errors import InputError
from ...data.fingerprint import content_key
from ...decoders.base import Decoder
from ...decoders.equal_classes import EqualClasses
from ...decoders.neural.base import NeuralDecoder
from ...features import Feature
from ...features.steps import SharedFit, Step, apply_steps, fit_steps
from ..config.pairing import decoder_in
from .cache_keys import estimator_key
from .failures import failure_text
from .preparation import stacked_values
from .principal_axes import along_axes
from .splits.folds import Fold, FoldSet

_MOST_FOLD_BYTES = 2e9
_MOST_SHARED_FOLD_BYTES = 2e8  # beyond this, writing costs about as much as the shortcut


@dataclass(frozen=True)
class Problem:
    """One feature's values for a fold set, and its unfitted steps."""

    values: np.ndarray
    steps: list[Step]
    codes: np.ndarray
    groups: np.ndarray
    n_classes: int
    key: str | None
    cache: Cache
    shared: SharedFit | None = None  # of the first step


def problem_key(feature: Feature, fold_set: FoldSet) -> str | None:
    people = [[person.key, feature.outside_inputs(person.subject)] for person in fold_set.people]
    labelling = (fold_set.codes, fold_set.groups, [fold_set.rows], len(fold_set.classes))
    return estimator_key(feature, people, *labelling)


def fold_key(key: str | None, fold: Fold) -> str | None:
    return key and content_key(key, fold.train, fold.test)


def load_problem(feature: Feature, fold_set: FoldSet, cache: Cache, for_folds: bool = True) -> Problem:
    values = stacked_values(feature, fold_set.people, cache)
    steps = feature.fold_steps(fold_set.people[0].empty_signals)
    if fold_set.rows is not None:
        values = values[fold_set.rows]
    if values.dtype.names is None and not np.isfinite(values).all():
        raise InputError("The feature holds NaN or infinite values. Check the channels and bands.")
    worth_keeping = any(step.is_slow for step in steps) and values.ndim != 2
    fold_bytes = values.nbytes / 2 * len(fold_set.folds)
    key = problem_key(feature, fold_set) if worth_keeping and fold_bytes < _MOST_FOLD_BYTES else None
    shared = None
    if steps and for_folds:
        values = steps[0].precompute(values)
        if not all(cache.holds("fold_features", fold_key(key, fold)) for fold in fold_set.folds):
            shared = steps[0].share_between_folds(values, len(fold_set.folds))
    if shared and len(steps) == 1 and fold_bytes / 2 > _MOST_SHARED_FOLD_BYTES:
        key = None
    return Problem(
        values=values,
        steps=steps,
        codes=fold_set.codes,
        groups=fold_set.groups,
        n_classes=len(fold_set.classes),
        key=key,
        cache=cache,
        shared=shared,
    )


def fold_features(problem: Problem, fold: Fold, n_steps: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Training and test rows after the first ``n_steps``, or all of them."""
    steps = deepcopy(problem.steps[:n_steps])

    def compute() -> Entry:
        after_first = steps and problem.shared and problem.shared.split(problem.values, fold.train, fold.test)
        train, test = after_first or (problem.values[fold.train], problem.values[fold.test])
        remaining = steps[1:] if after_first else steps
        train = fit_steps(remaining, train, problem.codes[fold.train], problem.groups[fold.train])
        return {"train": train, "test": apply_steps(remaining, test)}

    key = fold_key(problem.key, fold) if len(steps) == len(problem.steps) else None
    entry = problem.cache.fetch("fold_features", key, compute)
    return entry["train"], entry["test"]


@dataclass(frozen=True, eq=False)
class RotatedProblem:
    """Hands out each fold along its principal axes. It reads the feature's values only if the cache lacks a fold."""

    feature: Feature
    fold_set: FoldSet
    cache: Cache
    scaled: bool
    key: str | None
    codes: np.ndarray
    groups: np.ndarray
    n_classes: int

    @classmethod
    def load(cls, feature: Feature, fold_set: FoldSet, cache: Cache, scaled: bool) -> "RotatedProblem":
        key = estimator_key(None, problem_key(feature, fold_set), scaled)
        labelling = {"codes": fold_set.codes, "groups": fold_set.groups, "n_classes": len(fold_set.classes)}
        return cls(feature=feature, fold_set=fold_set, cache=cache, scaled=scaled, key=key, **labelling)

    @cached_property
    def _plain(self) -> Problem:
        return replace(load_problem(self.feature, self.fold_set, self.cache), key=None)

    def features_of(self, fold: Fold) -> tuple[np.ndarray, np.ndarray]:
        def compute() -> Entry:
            train, test = along_axes(*fold_features(self._plain, fold), self.scaled)
            return {"train": train, "test": test}

        entry = self.cache.fetch("fold_features", fold_key(self.key, fold), compute)
        return entry["train"], entry["test"]


@contextmanager
def _one_thread(model: Any) -> Iterator[None]:
    if not isinstance(decoder_in(model), NeuralDecoder):
        yield
        return
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _shaped(model: Any, X: np.ndarray) -> np.ndarray:
    """A foreign decoder gets its own copy; scikit-learn's classifiers take only rows."""
    model = decoder_in(model)
    if isinstance(model, Decoder):
        return X
    first = model.steps[0][1] if hasattr(model, "steps") else model
    takes_rows = type(first).__module__.startswith("sklearn.") and not hasattr(first, "func")
    return np.array(X.reshape(len(X), -1) if takes_rows else X, float)


def _with_groups(model: Any, groups: np.ndarray) -> dict[str, Any]:
    """For those of our decoders that validate on training people, or count them."""
    is_ours = isinstance(model, Decoder | EqualClasses)
    return {"groups": groups} if is_ours and has_fit_parameter(model, "groups") else {}


def fit_decoder(model: Any, X: np.ndarray, codes: np.ndarray, groups: np.ndarray) -> Any:
    fitted = clone(model)
    with _one_thread(model):
        fitted.fit(_shaped(model, X), codes, **_with_groups(model, groups))
    return fitted


def predictions_of(fitted: Any, X: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
    """A decoder of people gives one class to all rows of each of the ``groups``."""
    options = {"groups": groups} if isinstance(fitted, EqualClasses) else {}
    with _one_thread(fitted):
        return np.asarray(fitted.predict(_shaped(fitted, X), **options), int)


def class_scores(fitted: Any, X: np.ndarray, n_classes: int) -> np.ndarray:
    """Probabilities, or else decision values, or else votes; NaN for a class that training lacked."""
    method = next((name for name in ("predict_proba", "decision_function") if hasattr(fitted, name)), None)
    if method is None or not hasattr(fitted, "classes_"):
        return np.eye(n_classes)[predictions_of(fitted, X)]
    with _one_thread(fitted):
        own = np.asarray(getattr(fitted, method)(_shaped(fitted, X)), float)
    if own.ndim == 2 and method == "decision_function":
        own = own - own.mean(axis=1, keepdims=True)  # a trial far from every class is no evidence against one
    scores = np.full((len(X), n_classes), np.nan)
    scores[:, fitted.classes_] = np.column_stack([-own, own]) if own.ndim == 1 else own
    return scores


def fit_fold(
    problems: Mapping[int, Problem | RotatedProblem], task: tuple[int, Fold, dict[str, Any]]
) -> dict[str, Entry | str]:
    """Each decoder's predictions, or why it failed. The feature's steps are fitted once for all of them."""
    number, fold, models = task
    problem = problems[number]
    results = {}
    try:
        train, test = problem.features_of(fold) if isinstance(problem, RotatedProblem) else fold_features(problem, fold)
    except Exception as error:
        return dict.fromkeys(models, failure_text(error))
    for name, model in models.items():
        try:
            fitted = fit_decoder(model, train, problem.codes[fold.train], problem.groups[fold.train])
            scores = class_scores(fitted, test, problem.n_classes)
            history = fitted.history_ if isinstance(fitted, NeuralDecoder) else {}
            predicted = predictions_of(fitted, test, problem.groups[fold.test])
            results[name] = {"predicted": predicted, "scores": scores, "history": history}
        except Exception as error:
            results[name] = failure_text(error)
    return results


def _relabelled(
    model: Any, train: np.ndarray, labellings: np.ndarray, test: np.ndarray, problem: Problem, fold: Fold
) -> np.ndarray:
    present = [set(np.unique(codes)) for codes in labellings]
    same_classes = len(present[0]) > 1 and all(each == present[0] for each in present)
    if same_classes and isinstance(model, Decoder) and not isinstance(model, NeuralDecoder):
        return clone(model).predict_relabelled(
            train, labellings, test, **_with_groups(model, problem.groups[fold.train])
        )
    predicted = []
    for codes, classes in zip(labellings, present, strict=True):
        if len(classes) > 1:
            fitted = fit_decoder(model, train, codes, problem.groups[fold.train])
            predicted.append(predictions_of(fitted, test, problem.groups[fold.test]))
        else:
            predicted.append(np.full(len(test), codes[0]))
    return np.array(predicted)


def refit_fold(
    problems: dict[int, Problem], task: tuple[int, Fold, dict[str, Any], np.ndarray]
) -> dict[str, Entry | str]:
    """Predictions under each of the training labellings. Only what follows the first use of labels is repeated."""
    number, fold, models, labellings = task
    problem = problems[number]
    labellings = labellings.astype(int)
    n_free = next((index for index, step in enumerate(problem.steps) if step.uses_labels), len(problem.steps))
    groups = problem.groups[fold.train]
    repeated = problem.steps[n_free:]
    predicted: dict[str, list[np.ndarray]] = {name: [] for name in models}
    failures = {}
    try:
        train, test = fold_features(problem, fold, n_free)
        # A step that uses labels must be fitted anew for each labelling; decoders alone take them all at once.
        batches = labellings[:, None] if repeated else [labellings]
        for batch in batches:
            steps = deepcopy(repeated) if len(np.unique(batch[0])) > 1 else []
            own_train = fit_steps(steps, train, batch[0], groups)
            own_test = apply_steps(steps, test)
            for name in predicted.keys() - failures.keys():
                try:
                    predicted[name].append(_relabelled(models[name], own_train, batch, own_test, problem, fold))
                except Exception as error:
                    failures[name] = failure_text(error)
    except Exception as error:
        return dict.fromkeys(models, failure_text(error))
    return {
        name: failures.get(name) or {"predicted": np.concatenate(rows).astype(np.int16)}
        for name, rows in predicted.items()
    }
