"""Every pipeline through every fold. Finished folds are cached, which is also how an experiment resumes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...data.cache import Entry
from ...decoders.neural.base import NeuralDecoder
from ..config.pairing import Names, Pipeline, decoder_in
from ..statistics.metrics import balanced_accuracies
from .cache_keys import estimator_key
from .context import Context
from .failures import failure_text
from .fitting import RotatedProblem, fit_fold, fold_key, load_problem, problem_key, refit_fold
from .preparation import prepare_features
from .principal_axes import OnAxes
from .splits.folds import Fold, FoldSet
from .splits.shuffles import Shuffles

_SHUFFLES_PER_TASK = 250


@dataclass(frozen=True, eq=False)
class Job:
    """A fold, with the true labels or with some of the shuffles."""

    fold_set: int
    fold: Fold
    shuffles: slice | None = None


@dataclass
class HeldOutPredictions:
    """The first stage of a result: what each pipeline predicted for held-out samples, not yet scored.

    ``histories`` holds the loss curves of networks, by pipeline and fold. `scoring` makes ``ScoredPipelines`` of it.
    """

    predictions: pd.DataFrame
    failures: dict[Names, str]
    histories: dict[Names, dict[str, dict[str, list[float]]]] = field(default_factory=dict)


def _by_feature(pipelines: list[Pipeline]) -> list[list[Pipeline]]:
    grouped = defaultdict(list)
    for pipeline in pipelines:
        grouped[pipeline.features].append(pipeline)
    return list(grouped.values())


def run_jobs(
    pipelines: list[Pipeline],
    fold_sets: list[FoldSet],
    jobs: list[Job],
    context: Context,
    *,
    title: str,
    shuffles: Shuffles | None = None,
    rotated: OnAxes | None = None,
) -> Iterator[tuple[Pipeline, Job, Entry | str]]:
    """Results, or reasons for failure, of pipelines that share a feature. ``rotated`` stands for a lone one's model."""
    feature = pipelines[0].feature
    cache = context.cache
    by_name = {each.decoder: each for each in pipelines}
    fold_set_keys = [problem_key(feature, fold_set) for fold_set in fold_sets]
    form = ["on axes"] if rotated else []
    model_keys = {each.decoder: estimator_key(each.model, *form) for each in pipelines}
    model_of = {each.decoder: rotated.model if rotated else each.model for each in pipelines}
    tasks: list[Any] = []
    waiting = []
    for job in jobs:
        labels = []
        if shuffles:
            batch = shuffles.codes[job.fold_set][job.shuffles]
            labels.append(batch[:, job.fold.train])
        shared_key = fold_key(fold_set_keys[job.fold_set], job.fold)
        keys = {name: estimator_key(None, key, shared_key, *labels) for name, key in model_keys.items()}
        entries = {name: cache.load("folds", key) for name, key in keys.items()}
        yield from ((by_name[name], job, entry) for name, entry in entries.items() if entry is not None)
        if models := {name: model_of[name] for name, entry in entries.items() if entry is None}:
            tasks.append((job.fold_set, job.fold, models, *labels))
            waiting.append((job, keys))
    load = partial(RotatedProblem.load, scaled=rotated.scaled) if rotated else load_problem
    try:
        problems = {number: load(feature, fold_sets[number], cache) for number in {task[0] for task in tasks}}
    except Exception as error:
        yield from ((pipeline, jobs[0], failure_text(error)) for pipeline in pipelines)
        return
    slow = any(isinstance(decoder_in(model), NeuralDecoder) for task in tasks for model in task[2].values())
    fit = refit_fold if shuffles else fit_fold
    for number, results in context.each(title, fit, problems, tasks, slow=slow):
        job, keys = waiting[number]
        for name, result in results.items():
            if not isinstance(result, str):
                cache.save("folds", keys[name], result)
            yield by_name[name], job, result


def fold_jobs(fold_sets: list[FoldSet]) -> list[Job]:
    return [Job(number, fold) for number, fold_set in enumerate(fold_sets) for fold in fold_set.folds]


def _prediction_table(pipeline: Pipeline, fold_sets: list[FoldSet], results: dict[Job, Entry]) -> pd.DataFrame:
    tables = []
    classes = np.array(fold_sets[0].classes)
    for number, fold_set in enumerate(fold_sets):
        own = {job.fold.name: (job.fold.test, entry) for job, entry in results.items() if job.fold_set == number}
        rows = np.concatenate([test for test, _ in own.values()])
        predicted = np.concatenate([entry["predicted"] for _, entry in own.values()])
        scores = np.concatenate([entry["scores"] for _, entry in own.values()])
        samples = fold_set.table.iloc[rows]
        table = samples[["subject", "trial"]].assign(true=samples["label"], predicted=classes[predicted])
        table[[f"score_{label}" for label in classes]] = scores
        fold_names = np.repeat(list(own), [len(test) for test, _ in own.values()])
        table = table.assign(recording=samples["recording"], fold=fold_names)
        tables.append(table.sort_index())
    joined = pd.concat(tables, ignore_index=True)
    named = joined.assign(features=pipeline.features, decoder=pipeline.decoder)
    return named[["features", "decoder", *joined.columns]]


def evaluate(
    pipelines: list[Pipeline], fold_sets: list[FoldSet], context: Context, title: str = ""
) -> HeldOutPredictions:
    """One failing pipeline is reported, and does not stop the others."""
    people = [person for fold_set in fold_sets for person in fold_set.people]
    broken = prepare_features({each.features: each.feature for each in pipelines}, people, context, f"{title}Features")
    failures = {each.names: broken[each.features] for each in pipelines if each.features in broken}
    jobs = fold_jobs(fold_sets)
    tables = []
    histories = {}
    for group in _by_feature([each for each in pipelines if each.names not in failures]):
        results: dict[Pipeline, dict[Job, Entry]] = {each: {} for each in group}
        heading = f"{title}Folds of {group[0].features}"
        for pipeline, job, result in run_jobs(group, fold_sets, jobs, context, title=heading):
            if isinstance(result, str):
                failures.setdefault(pipeline.names, result)
            else:
                results[pipeline][job] = result
        for pipeline, own in results.items():
            if pipeline.names not in failures:
                tables.append(_prediction_table(pipeline, fold_sets, own))
                histories[pipeline.names] = {job.fold.name: own[job]["history"] for job in jobs if own[job]["history"]}
    predictions = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return HeldOutPredictions(predictions, failures, histories)


def null_scores(
    pipelines: list[Pipeline], fold_sets: list[FoldSet], shuffles: Shuffles, context: Context, title: str = ""
) -> tuple[dict[Names, np.ndarray], dict[Names, str]]:
    """The mean over people of the balanced accuracy under each shuffle, and failures."""
    count = len(shuffles.codes[0])
    nulls = {}
    failures = {}
    batches = [slice(start, start + _SHUFFLES_PER_TASK) for start in range(0, count, _SHUFFLES_PER_TASK)]
    jobs = [Job(job.fold_set, job.fold, batch) for job in fold_jobs(fold_sets) for batch in batches]
    for group in _by_feature(pipelines):
        predicted = {each.names: [np.zeros_like(codes) for codes in shuffles.codes] for each in group}
        heading = f"{title}Permutations of {group[0].features}"
        for pipeline, job, result in run_jobs(group, fold_sets, jobs, context, title=heading, shuffles=shuffles):
            if isinstance(result, str):
                failures.setdefault(pipeline.names, f"in a permutation: {result}")
            else:
                guesses = predicted[pipeline.names][job.fold_set]
                guesses[job.shuffles, job.fold.test] = result["predicted"]
        for names in predicted:
            if names in failures:
                continue
            by_person = [
                balanced_accuracies(codes[:, rows], guesses[:, rows])
                for fold_set, codes, guesses in zip(fold_sets, shuffles.codes, predicted[names], strict=True)
                for rows in fold_set.scored_together
            ]
            nulls[names] = np.mean(by_person, axis=0)
    return nulls, failures
