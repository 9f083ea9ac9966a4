"""Every pipeline through every fold. Finished folds are cached, which is also how an experiment resumes."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...data.cache import Cache, Entry
from ...data.cohort.metadata import METADATA_PREFIX
from ...decoders.traits import is_network
from ...features import Feature
from ..config.pairing import Names, Pipeline
from ..folds import Fold, FoldSet, people_in, sharing_training
from ..tasks.base import Predictions, Task
from ..tasks.shuffles import Shuffles
from .cache_keys import estimator_key
from .context import Context
from .failures import failure_text
from .fitting import Fit, fit_fold
from .preparation import prepare_features
from .problem import Problem, load_problem, problem_key, with_shortcuts
from .refitting import refit_fold

_SHUFFLES_PER_JOB = 250


@dataclass(frozen=True, eq=False)
class Job:
    """Folds that share their training rows, with the true targets or with some of the shuffles."""

    fold_set: int
    folds: list[Fold]
    shuffles: slice | None = None


@dataclass
class HeldOutPredictions:
    """The first stage of a result: what each pipeline predicted for held-out samples, not yet scored.

    ``histories`` holds the loss curves of networks, by pipeline and fold, and ``chosen`` a row for each setting that
    a fold chose for itself. ``seconds`` is the processor time of each pipeline's folds. `scoring` makes
    ``ScoredPipelines`` of it.
    """

    predictions: pd.DataFrame
    failures: dict[Names, str]
    histories: dict[Names, dict[str, dict[str, list[float]]]] = field(default_factory=dict)
    chosen: pd.DataFrame = field(default_factory=pd.DataFrame)
    seconds: dict[Names, float] = field(default_factory=dict)


def _by_feature(pipelines: list[Pipeline]) -> list[list[Pipeline]]:
    grouped = defaultdict(list)
    for pipeline in pipelines:
        grouped[pipeline.features].append(pipeline)
    return list(grouped.values())


def fold_jobs(fold_sets: list[FoldSet]) -> list[Job]:
    return [Job(number, folds) for number, each in enumerate(fold_sets) for folds in sharing_training(each.folds)]


def problem_for_folds(task: Task, feature: Feature, fold_set: FoldSet, cache: Cache) -> Problem:
    return with_shortcuts(load_problem(task, feature, fold_set, cache), fold_set, sharing_training(fold_set.folds))


def _job_key(fold_set_key: str | None, job: Job, shuffled: np.ndarray | None) -> str | None:
    train = job.folds[0].train
    held_out = [[fold.test, fold.calibration] for fold in job.folds]
    return estimator_key(None, fold_set_key, train, held_out, [shuffled])


def _stored(entries: list[Entry]) -> Entry:
    """A job's entries as one, since the cache takes arrays only at the top of an entry."""
    return {f"{name} {number}": value for number, entry in enumerate(entries) for name, value in entry.items()}


def _unstored(stored: Entry, n_folds: int) -> list[Entry]:
    entries: list[Entry] = [{} for _ in range(n_folds)]
    for key, value in stored.items():
        name, number = key.split()
        entries[int(number)][name] = value
    return entries


def run_jobs(
    task: Task,
    pipelines: list[Pipeline],
    fold_sets: list[FoldSet],
    jobs: list[Job],
    context: Context,
    *,
    title: str,
    shuffles: Shuffles | None = None,
) -> Iterator[tuple[Pipeline, Job, list[Entry] | str]]:
    """Yield, for pipelines that share a feature, an entry for each fold of a job, or the reason for its failure."""
    feature = pipelines[0].feature
    cache = context.cache
    by_name = {each.decoder: each for each in pipelines}
    fold_set_keys = [problem_key(task, feature, fold_set) for fold_set in fold_sets]
    model_keys = {each.decoder: estimator_key(each.model) for each in pipelines}
    fits = []
    waiting = []
    for job in jobs:
        shuffled = shuffles.targets[job.fold_set][job.shuffles] if shuffles else None
        job_key = _job_key(fold_set_keys[job.fold_set], job, shuffled)
        keys = {name: estimator_key(None, key, job_key) for name, key in model_keys.items()}
        missing = {}
        for name, key in keys.items():
            if stored := cache.load("folds", key):
                yield by_name[name], job, _unstored(stored, len(job.folds))
            else:
                missing[name] = by_name[name].model
        if missing:
            fits.append(Fit(job.fold_set, job.folds, missing, shuffled))
            waiting.append((job, keys))
    started = time.thread_time()
    try:
        needed = {fit.fold_set for fit in fits}
        problems = {number: problem_for_folds(task, feature, fold_sets[number], cache) for number in needed}
    except Exception as error:
        yield from ((pipeline, jobs[0], failure_text(error)) for pipeline in pipelines)
        return
    shared_seconds = (time.thread_time() - started) / max(1, sum(len(fit.folds) for fit in fits))
    slow = any(is_network(decoder) for fit in fits for decoder in fit.decoders.values())
    work = refit_fold if shuffles else fit_fold
    for number, outcomes in context.each(title, work, problems, fits, slow=slow):
        job, keys = waiting[number]
        for name, outcome in outcomes.items():
            if not isinstance(outcome, str):
                outcome = [entry | {"seconds": entry.get("seconds", 0.0) + shared_seconds} for entry in outcome]
                cache.save("folds", keys[name], _stored(outcome))
            yield by_name[name], job, outcome


def prediction_table(task: Task, fold_set: FoldSet, entries: dict[Fold, Entry]) -> pd.DataFrame:
    """Give a row for each tested sample, from each fold's `predicted` and `scores`."""
    folds = fold_set.folds
    samples = fold_set.table.iloc[np.concatenate([fold.test for fold in folds])]
    predictions = Predictions(
        predicted=np.concatenate([entries[fold]["predicted"] for fold in folds]),
        scores=np.concatenate([entries[fold]["scores"] for fold in folds]),
    )
    table = samples[["subject", "trial"]].assign(true=task.truth(samples))
    table = table.assign(**task.columns_of(predictions).set_axis(table.index))
    fold_names = np.repeat([fold.name for fold in folds], [len(fold.test) for fold in folds])
    table = table.assign(recording=samples["recording"], fold=fold_names)
    return table.join(samples.filter(regex=f"^{METADATA_PREFIX}")).sort_index()


def named_table(table: pd.DataFrame, pipeline: Pipeline) -> pd.DataFrame:
    named = table.assign(features=pipeline.features, decoder=pipeline.decoder)
    return named[["features", "decoder", *table.columns]]


def _gathered(
    task: Task, fold_sets: list[FoldSet], entries: dict[Pipeline, dict[Fold, Entry]], failures: dict[Names, str]
) -> HeldOutPredictions:
    folds = [fold for fold_set in fold_sets for fold in fold_set.folds]
    tables = []
    histories = {}
    chosen = []
    seconds = {}
    for pipeline, own in entries.items():
        if pipeline.names in failures:
            continue
        joined = pd.concat([prediction_table(task, fold_set, own) for fold_set in fold_sets], ignore_index=True)
        tables.append(named_table(joined, pipeline))
        histories[pipeline.names] = {fold.name: own[fold]["history"] for fold in folds if own[fold]["history"]}
        seconds[pipeline.names] = sum(own[fold]["seconds"] for fold in folds)
        chosen += [(*pipeline.names, fold.name, *setting) for fold in folds for setting in own[fold]["chosen"].items()]
    predictions = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    chosen_table = pd.DataFrame(chosen, columns=["features", "decoder", "fold", "setting", "value"])
    return HeldOutPredictions(predictions, failures, histories, chosen_table, seconds)


def evaluate(
    task: Task, pipelines: list[Pipeline], fold_sets: list[FoldSet], context: Context, title: str = ""
) -> HeldOutPredictions:
    """Predict every fold with every pipeline. One that fails is reported, and does not stop the others."""
    features = {each.features: each.feature for each in pipelines}
    broken = prepare_features(features, people_in(fold_sets), context, f"{title}Features")
    failures = {each.names: broken[each.features] for each in pipelines if each.features in broken}
    jobs = fold_jobs(fold_sets)
    groups = _by_feature([each for each in pipelines if each.names not in failures])
    entries: dict[Pipeline, dict[Fold, Entry]] = {each: {} for group in groups for each in group}
    for group in groups:
        heading = f"{title}Folds of {group[0].features}"
        for pipeline, job, outcome in run_jobs(task, group, fold_sets, jobs, context, title=heading):
            if isinstance(outcome, str):
                failures.setdefault(pipeline.names, outcome)
            else:
                entries[pipeline] |= zip(job.folds, outcome, strict=True)
    return _gathered(task, fold_sets, entries, failures)


def shuffled_predictions(
    task: Task,
    pipelines: list[Pipeline],
    fold_sets: list[FoldSet],
    shuffles: Shuffles,
    context: Context,
    title: str = "",
) -> tuple[dict[Names, list[np.ndarray]], dict[Names, str]]:
    """Predict under each shuffle, in the shape of the shuffles' own targets. Also returns why a pipeline failed."""
    count = len(shuffles.targets[0])
    failures = {}
    batches = [slice(start, start + _SHUFFLES_PER_JOB) for start in range(0, count, _SHUFFLES_PER_JOB)]
    jobs = [Job(job.fold_set, job.folds, batch) for job in fold_jobs(fold_sets) for batch in batches]
    predicted = {each.names: [np.zeros_like(targets) for targets in shuffles.targets] for each in pipelines}
    for group in _by_feature(pipelines):
        heading = f"{title}Permutations of {group[0].features}"
        for pipeline, job, outcome in run_jobs(task, group, fold_sets, jobs, context, title=heading, shuffles=shuffles):
            if isinstance(outcome, str):
                failures.setdefault(pipeline.names, f"in a permutation: {outcome}")
                continue
            for fold, entry in zip(job.folds, outcome, strict=True):
                predicted[pipeline.names][job.fold_set][job.shuffles, fold.test] = entry["predicted"]
    return {names: own for names, own in predicted.items() if names not in failures}, failures


def null_scores(task: Task, fold_sets: list[FoldSet], shuffles: Shuffles, predicted: list[np.ndarray]) -> np.ndarray:
    """Score one pipeline's `shuffled_predictions`, once for each shuffle."""
    by_unit = map(task.unit_scores, fold_sets, shuffles.targets, predicted)
    return np.concatenate(list(by_unit)).mean(axis=0)
