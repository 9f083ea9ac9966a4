"""What a decoder used: weights and patterns of linear models, and permutation importance for the others."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...data.errors import InputError
from ...data.fingerprint import code_version
from ...decoders.neural.base import NeuralDecoder
from ...features.columns import bands_and_times, column_names, column_table, places
from ...features.csp import CSPStep
from ...features.kernel import KernelStep
from ...features.ranking import RankStep
from ...features.source.ica_region import RegionStep
from ...features.steps import Step, apply_steps, as_rows, columns_after, fit_steps
from ..config.pairing import Pipeline, decoder_in
from ..evaluation.cache_keys import estimator_key
from ..evaluation.context import Context
from ..evaluation.fitting import Problem, fit_decoder, load_problem, predictions_of, problem_key
from ..evaluation.plan import Plan
from ..evaluation.splits.folds import Fold, FoldSet
from ..statistics.metrics import balanced_accuracies

_MOST_GROUPS = 400
_MOST_FOLDS = 5
_REPEATS = 3


def _split(steps: list[Step]) -> tuple[list[Step], list[Any]]:
    """The steps that give named columns, and the kernel after them if there is one."""
    steps = deepcopy(steps)
    if steps and isinstance(steps[-1], KernelStep):
        return steps[:-1], steps[-1:]
    return steps, []


def _could_be_linear(model: Any) -> bool:
    model = decoder_in(model)
    return not isinstance(model, NeuralDecoder) and getattr(model, "kernel", "linear") in ("linear", "precomputed")


def _class_weights(fitted: Any, n_classes: int) -> np.ndarray | None:
    if hasattr(fitted, "linear_weights"):
        return fitted.linear_weights()
    coef = getattr(fitted, "coef_", None)
    if coef is not None and len(coef) == 1 and n_classes == 2:
        return np.vstack([-coef, coef]) / 2
    # scikit-learn's SVC has a row for each pair of classes.
    if coef is None or hasattr(fitted, "support_"):
        return None
    return coef - coef.mean(axis=0)


def haufe_patterns(X: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each column's covariance with each class's standardised score (Haufe et al. 2014), within ``groups``."""
    centred = X.copy()
    for group in np.unique(groups):
        centred[groups == group] -= X[groups == group].mean(axis=0)
    scores = centred @ weights.T
    return (scores / np.maximum(scores.std(axis=0), 1e-300)).T @ centred / len(X)


def _through_csp(step: CSPStep, table: pd.DataFrame, channels: tuple[str, ...]) -> pd.DataFrame:
    """A component's power shows at each channel in proportion to its pattern squared."""
    shares = step.patterns_**2 / (step.patterns_**2).sum(axis=2, keepdims=True)
    columns = column_table(places(channels), **bands_and_times(table))
    tables = []
    for label, own in table.groupby("class", sort=False):
        pattern = np.einsum("kb,bkc->cb", own["pattern"].to_numpy().reshape(-1, len(shares)), shares)
        tables.append(columns.assign(**{"class": label}, pattern=pattern.ravel(), feature=column_names(columns)))
    return pd.concat([table, *tables], ignore_index=True)


def _weight_table(weights: np.ndarray, rows: np.ndarray, columns: pd.DataFrame, fold_set: FoldSet) -> pd.DataFrame:
    """A line for each column and class. ``weights`` has a row for each class that is present."""
    people = pd.factorize(fold_set.table["subject"])[0]
    # Where each person has one class, the differences between people are the effect.
    patterns = haufe_patterns(rows, weights, np.zeros_like(people) if fold_set.one_class_each else people)
    spread = rows.std(axis=0)
    columns = columns.assign(feature=column_names(columns))
    tables = [
        columns.assign(**{"class": fold_set.classes[code]}, weight=weights[row], spread=spread, pattern=patterns[row])
        for row, code in enumerate(np.unique(fold_set.codes))
    ]
    return pd.concat(tables, ignore_index=True)


def _fit_on_all(pipeline: Pipeline, fold_set: FoldSet, cache: Cache) -> dict[str, pd.DataFrame]:
    tables = {}
    empty_signals = fold_set.people[0].empty_signals
    problem = load_problem(pipeline.feature, fold_set, cache, for_folds=False)
    steps, kernel = _split(problem.steps)
    described = pipeline.feature.describe(empty_signals)
    X = fit_steps(steps, problem.values, fold_set.codes, fold_set.groups)
    if steps and isinstance(step := steps[-1], RankStep):
        ranking = step.table(columns_after(steps[:-1], described))
        labels = np.array(fold_set.classes)[ranking["class"]]
        tables["ranking"] = ranking.assign(**{"class": labels}).drop(columns="column")
    if steps and isinstance(step := steps[0], RegionStep):
        tables["region"] = step.places().assign(match=step.match_)
    if _could_be_linear(pipeline.model):
        columns = columns_after(steps, described)
        rows = as_rows(X)
        fitted = fit_decoder(pipeline.model, fit_steps(kernel, X), fold_set.codes, fold_set.groups)
        weights = _class_weights(fitted, n_classes=len(np.unique(fold_set.codes)))
        if kernel and weights is not None:
            weights = kernel[0].column_weights(weights)
        if weights is not None and weights.shape[1] == len(columns):
            table = _weight_table(weights, rows, columns, fold_set)
            if steps and isinstance(step := steps[-1], CSPStep):
                table = _through_csp(step, table, empty_signals.layout.ch_names)
            tables["weights"] = table
    subject = empty_signals.subject if len(fold_set.people) == 1 else ""
    return {name: table.assign(subject=subject) for name, table in tables.items()}


def _traced(shared: tuple[Pipeline, Cache], fold_set: FoldSet) -> dict[str, pd.DataFrame]:
    pipeline, cache = shared
    fold_set = fold_set.for_training()
    key = estimator_key(
        pipeline.model, problem_key(pipeline.feature, fold_set), fold_set.classes, code_version(("experiments/checks",))
    )

    def compute() -> dict[str, Any]:
        return {name: table.to_dict("list") for name, table in _fit_on_all(pipeline, fold_set, cache).items()}

    entry = cache.fetch("weights", key, compute)
    return {name: pd.DataFrame(columns) for name, columns in entry.items()}


def _groups_of(columns: pd.DataFrame) -> dict[tuple[str, str, str], np.ndarray]:
    """Columns by place and by band. A pair of channels belongs to both."""
    single = columns["place"].str.split("×").explode()
    spaces = columns.drop_duplicates("place").set_index("place")["space"].replace(r"ico\d", "region", regex=True)
    groups = {
        ("place", name, spaces.get(name, "")): rows.unique().to_numpy()
        for name, rows in single.groupby(single).groups.items()
    }
    bands = {("band", name, ""): rows for name, rows in columns.groupby("band").indices.items() if name}
    if len(groups) > _MOST_GROUPS:
        groups = {}
    if len(bands) > 1:
        groups |= bands
    return groups


def _importance(
    shared: tuple[dict[int, Problem], Any, int], task: tuple[int, Fold, pd.DataFrame, np.ndarray]
) -> pd.DataFrame:
    problems, model, seed = shared
    number, fold, described, people = task
    problem = problems[number]
    rng = np.random.default_rng(seed)
    steps, kernel = _split(problem.steps)
    codes = problem.codes[fold.train]
    groups = problem.groups[fold.train]
    train = fit_steps([*steps, *kernel], problem.values[fold.train], codes, groups)
    fitted = fit_decoder(model, train, codes, groups)
    test = apply_steps(steps, problem.values[fold.test])
    true = problem.codes[fold.test]

    def score(X: np.ndarray) -> float:
        return float(balanced_accuracies(true, predictions_of(fitted, apply_steps(kernel, X))))

    def shuffled(members: np.ndarray) -> np.ndarray:
        rows = np.array(test).reshape(len(test), -1)
        order = np.empty(len(test), int)
        order[np.argsort(people, kind="stable")] = np.lexsort((rng.random(len(test)), people))
        rows[:, members] = rows[np.ix_(order, members)]
        return rows.reshape(test.shape)

    intact = score(test)
    repeats = 1 if isinstance(model, NeuralDecoder) else _REPEATS
    losses = [
        (*key, intact - np.mean([score(shuffled(members)) for _ in range(repeats)]))
        for key, members in _groups_of(columns_after(steps, described)).items()
    ]
    return pd.DataFrame(losses, columns=["by", "place", "space", "importance"])


def permutation_importance(plan: Plan, pipeline: Pipeline, context: Context) -> pd.DataFrame:
    """The fall in held-out balanced accuracy when a place or band is shuffled within each person."""
    if pipeline.classifies_people:
        raise InputError("with one class for each person, only linear decoders are traced")
    most = 1 if isinstance(pipeline.model, NeuralDecoder) or len(plan.fold_sets) > 1 else _MOST_FOLDS
    problems = {
        number: load_problem(pipeline.feature, fold_set, context.cache, for_folds=False)
        for number, fold_set in enumerate(plan.fold_sets)
    }
    tasks = []
    for number, fold_set in enumerate(plan.fold_sets):
        described = pipeline.feature.describe(fold_set.people[0].empty_signals)
        people = pd.factorize(fold_set.table["subject"])[0]
        tasks += [(number, fold, described, people[fold.test]) for fold in fold_set.folds[:most]]
    shared = (problems, pipeline.model, plan.experiment.settings.evaluation.seed)
    losses = pd.concat(context.all(f"Importance of {pipeline.title}", _importance, shared, tasks))
    return losses.groupby(["by", "place", "space"], sort=False, as_index=False)["importance"].mean()


def explain(plan: Plan, pipeline: Pipeline, context: Context, with_importance: bool = True) -> dict[str, pd.DataFrame]:
    """`ranking`, `weights` and `importance`, whichever apply.

    The first two come from a fit on all rows, and score nothing.
    """
    parts = context.all("", _traced, (pipeline, context.cache), plan.fold_sets)
    tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    if "weights" not in tables and with_importance:
        tables["importance"] = permutation_importance(plan, pipeline, context)
    named = {"features": pipeline.features, "decoder": pipeline.decoder}
    return {name: table.assign(**named)[[*named, *table.columns]] for name, table in tables.items() if len(table)}
