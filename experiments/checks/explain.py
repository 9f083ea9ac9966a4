"""What a decoder used: weights and patterns of linear models, and permutation importance for the others."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...data.fingerprint import code_version
from ...decoders.traits import innermost, is_network
from ...features.columns import bands_and_times, column_names, column_table, numbered_columns, places
from ...features.csp import CSPStep
from ...features.kernel import KernelStep
from ...features.ranking import RankStep
from ...features.source.ica_region import RegionStep
from ...features.steps import Step, apply_steps, as_rows, columns_after
from ..config.pairing import Pipeline
from ..evaluation.cache_keys import estimator_key
from ..evaluation.context import Context
from ..evaluation.fitted_pipeline import FittedSteps
from ..evaluation.plan import Plan
from ..evaluation.problem import Problem, load_problem, problem_key
from ..evaluation.splits.base import for_training
from ..folds import Fold, FoldSet
from ..tasks.base import Task
from .shuffled_matrices import are_symmetric_matrices, logarithms_of, with_channel_shuffled

_MOST_GROUPS = 400
_MOST_FOLDS = 5
_REPEATS = 3


def _before_and_kernel(steps: list[Step]) -> tuple[list[Step], list[Any]]:
    """Part the steps that give named columns from the kernel after them, if there is one."""
    if steps and isinstance(steps[-1], KernelStep):
        return steps[:-1], steps[-1:]
    return steps, []


def _could_be_linear(model: Any) -> bool:
    return not is_network(model) and getattr(innermost(model), "kernel", "linear") in ("linear", "precomputed")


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


def _weight_table(
    task: Task, weights: np.ndarray, rows: np.ndarray, columns: pd.DataFrame, fold_set: FoldSet
) -> pd.DataFrame:
    """Give a line to each column and each row of ``weights``."""
    patterns = haufe_patterns(rows, weights, task.compared_within(fold_set.table))
    spread = rows.std(axis=0)
    columns = columns.assign(feature=column_names(columns))
    tables = [
        columns.assign(**{"class": name}, weight=weights[row], spread=spread, pattern=patterns[row])
        for row, name in enumerate(task.weight_names(fold_set.targets))
    ]
    return pd.concat(tables, ignore_index=True)


def _fit_on_all(task: Task, pipeline: Pipeline, fold_set: FoldSet, cache: Cache) -> dict[str, pd.DataFrame]:
    tables = {}
    empty_signals = fold_set.empty_signals
    names = task.weight_names(fold_set.targets)
    problem = load_problem(task, pipeline.feature, fold_set, cache)
    before, kernel = _before_and_kernel(problem.steps)
    described = pipeline.feature.describe(empty_signals)
    named = replace(problem, steps=before).fit_on_all()
    steps = named.steps
    if steps and isinstance(step := steps[-1], RankStep):
        ranking = step.table(columns_after(steps[:-1], described))
        labels = ranking["class"].map(dict(zip(np.unique(fold_set.targets), names, strict=False))).fillna(names[0])
        tables["ranking"] = ranking.assign(**{"class": labels}).drop(columns="column")
    if steps and isinstance(step := steps[0], RegionStep):
        tables["region"] = step.places().assign(match=step.match_)
    if _could_be_linear(pipeline.model):
        columns = columns_after(steps, described)
        fitted = FittedSteps.fit(task, pipeline.feature, kernel, named.training).with_decoder(pipeline.model)
        weights = _class_weights(fitted.decoder, n_classes=len(names))
        if kernel and weights is not None:
            kernel_step: Any = fitted.steps[0]
            weights = kernel_step.column_weights(weights)
        if weights is not None and weights.shape[1] == len(columns):
            table = _weight_table(task, weights, as_rows(named.training.values), columns, fold_set)
            if steps and isinstance(step := steps[-1], CSPStep):
                table = _through_csp(step, table, empty_signals.layout.ch_names)
            tables["weights"] = table
    subject = "" if fold_set.crosses_people else empty_signals.subject
    return {name: table.assign(subject=subject) for name, table in tables.items()}


def _traced(shared: tuple[Task, Pipeline, Cache], fold_set: FoldSet) -> dict[str, pd.DataFrame]:
    task, pipeline, cache = shared
    fold_set = for_training(fold_set, task)
    code = code_version(("experiments/checks",))
    key = estimator_key(pipeline.model, problem_key(task, pipeline.feature, fold_set), code)

    def compute() -> dict[str, Any]:
        return {name: table.to_dict("list") for name, table in _fit_on_all(task, pipeline, fold_set, cache).items()}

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


def _with_columns_shuffled(values: np.ndarray, members: np.ndarray, order: np.ndarray) -> np.ndarray:
    rows = np.array(values).reshape(len(values), -1)
    rows[:, members] = rows[np.ix_(order, members)]
    return rows.reshape(values.shape)


def _channel_shufflers(covariances: np.ndarray, described: pd.DataFrame) -> dict[tuple[str, str, str], Any]:
    """A matrix of another size than the channels' has rows that can only be numbered."""
    channels = described.drop_duplicates("place")
    if len(channels) != covariances.shape[-1]:
        channels = numbered_columns(covariances.shape[-1])
    logarithms = logarithms_of(covariances)
    return {
        ("place", name, space): partial(with_channel_shuffled, logarithms, number)
        for number, (name, space) in enumerate(zip(channels["place"], channels["space"], strict=True))
    }


def _importance(
    shared: tuple[dict[int, Problem], Any, int], job: tuple[int, Fold, pd.DataFrame, np.ndarray]
) -> pd.DataFrame:
    problems, model, seed = shared
    number, fold, described, people = job
    problem = problems[number]
    rng = np.random.default_rng(seed)
    pipeline = problem.split([fold]).fit(model)
    steps, kernel = _before_and_kernel(pipeline.steps)
    from_columns = replace(pipeline, steps=kernel)
    test = apply_steps(steps, problem.held_out_values(fold.test, fold.train))
    targets = problem.samples.targets

    def score(X: np.ndarray) -> float:
        return problem.task.fold_score(targets[fold.test], from_columns.decide(X), targets[fold.train])

    def order() -> np.ndarray:
        """Shuffle each person's trials among themselves."""
        rows = np.empty(len(test), int)
        rows[np.argsort(people, kind="stable")] = np.lexsort((rng.random(len(test)), people))
        return rows

    if are_symmetric_matrices(test):
        shufflers = _channel_shufflers(test, described)
    else:
        groups = _groups_of(columns_after(steps, described))
        shufflers = {key: partial(_with_columns_shuffled, test, members) for key, members in groups.items()}
    intact = score(test)
    repeats = 1 if is_network(model) else _REPEATS
    losses = [
        (*key, intact - np.mean([score(shuffled(order())) for _ in range(repeats)]))
        for key, shuffled in shufflers.items()
    ]
    return pd.DataFrame(losses, columns=["by", "place", "space", "importance"])


def permutation_importance(plan: Plan, pipeline: Pipeline, context: Context) -> pd.DataFrame:
    """Measure the fall in the held-out score when a place or band is shuffled within each person."""
    plan.task.require("importance")
    most = 1 if is_network(pipeline.model) or len(plan.fold_sets) > 1 else _MOST_FOLDS
    problems = {
        number: load_problem(plan.task, pipeline.feature, fold_set, context.cache)
        for number, fold_set in enumerate(plan.fold_sets)
    }
    jobs = []
    for number, fold_set in enumerate(plan.fold_sets):
        described = pipeline.feature.describe(fold_set.empty_signals)
        people = pd.factorize(fold_set.table["subject"])[0]
        jobs += [(number, fold, described, people[fold.test]) for fold in fold_set.folds[:most]]
    shared = (problems, pipeline.model, plan.experiment.settings.evaluation.seed)
    losses = pd.concat(context.all(f"Importance of {pipeline.title}", _importance, shared, jobs))
    return losses.groupby(["by", "place", "space"], sort=False, as_index=False)["importance"].mean()


def explain(plan: Plan, pipeline: Pipeline, context: Context, with_importance: bool = True) -> dict[str, pd.DataFrame]:
    """`ranking`, `weights` and `importance`, whichever apply.

    The first two come from a fit on all rows, and score nothing.
    """
    parts = context.all("", _traced, (plan.task, pipeline, context.cache), plan.fold_sets)
    tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    if "weights" not in tables and with_importance:
        tables["importance"] = permutation_importance(plan, pipeline, context)
    named = {"features": pipeline.features, "decoder": pipeline.decoder}
    return {name: table.assign(**named)[[*named, *table.columns]] for name, table in tables.items() if len(table)}
