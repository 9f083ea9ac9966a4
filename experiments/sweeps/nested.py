"""The honest score of a search: each person is predicted with settings chosen without them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.cache import Cache
from ...data.cohort.planning import Cohort, Survey
from ...data.errors import InputError
from ...data.fingerprint import code_version, content_key
from ..config.experiment import Experiment
from ..config.options import natural, plain
from ..config.pairing import Names, Pipeline
from ..config.splitter import is_from_python, splitter_entry
from ..config.yaml_text import yaml_text
from ..evaluation.cache_keys import estimator_key
from ..evaluation.context import Context
from ..evaluation.evaluator import HeldOutPredictions, evaluate
from ..evaluation.plan import Plan
from ..evaluation.splits.base import Scheme
from ..publishing import Publication
from ..report.chapters.search import search_chapter
from ..scoring import ScoredPipelines, finding_of, own_data_uses, tabulate
from ..tasks.base import Task
from ..tracking.tracker import MlflowEntry
from ..workspace.run_folder import RunFolder
from .choice import choice_sentence
from .influence import influence_sentence, influence_table
from .journal import open_journal, open_study
from .proposals import Space
from .search import Candidates, Search, advance

_EVERYONE = "everyone"


@dataclass(frozen=True)
class Searched:
    """``final`` are the trials of the search on everyone, from which ``best`` and its selection score come.

    ``names`` are those of that search's winner, and ``choice`` says its settings in a sentence.
    """

    names: Names
    best: Experiment
    selection_score: float
    choice: str
    final: list[Any]
    trials: pd.DataFrame
    own_data_uses: dict[str, str]
    notes: list[str]


def _journal_path(plan: Plan, space: Space, workspace: Path) -> Path:
    """Named for all that decides the trials, but not for the budgets or the release: those may change on resuming."""
    experiment = plan.experiment
    evaluation = experiment.settings.evaluation
    sweep = experiment.settings.sweep
    features = sorted({name for name, _ in space.pairs})
    decoders = sorted({name for _, name in space.pairs})
    preprocess = natural(plain(experiment.document.get("preprocess")))
    entries = [[name, natural(plain(experiment.document["features"][name]))] for name in features]
    entries += [[name, natural(plain(experiment.document["decoders"][name]))] for name in decoders]
    estimators = [experiment.features[name] for name in features] + [experiment.decoders[name] for name in decoders]
    # A plug-in's code may have changed, so its search starts afresh.
    unknown = [] if all(estimator_key(each) for each in estimators) else [pd.Timestamp.now().isoformat()]
    heads = [
        [experiment.features[name].outside_inputs(subject) for subject in plan.cohort.subjects] for name in features
    ]
    folding: list[Any] = [evaluation.scheme, evaluation.folds, evaluation.seed]
    if evaluation.train_where or evaluation.test_where:
        folding += [evaluation.train_where, evaluation.test_where]
    if evaluation.group or experiment.settings.datasets:
        folding += [evaluation.group, evaluation.dataset_weights]
    if is_from_python(evaluation.splitter):
        unknown = [pd.Timestamp.now().isoformat()]
    elif evaluation.splitter is not None:
        folding.append(splitter_entry(evaluation.splitter))
    sampling = [sweep.sampler, sweep.prune, sweep.batch, space.is_enumerated]
    # Stored journals are found by this key: its parts and their order must stay.
    parts = [plan.cohort.fingerprint, preprocess, entries, heads, unknown, folding, sampling]
    key = content_key(*parts)
    return workspace / "sweeps" / f"{key}.journal"


def _winner(search: Search, n_trials: int) -> Any:
    if (best := search.best(n_trials)) is None:
        raise InputError(f"Every trial of the search failed. The first: {search.trials(1)[0].user_attrs['failure']}")
    return best


def _predict_held_out(
    shared: tuple[Scheme, Cache], job: tuple[Pipeline, Cohort, Task, list[str]]
) -> HeldOutPredictions:
    scheme, cache = shared
    pipeline, cohort, task, held_out = job
    return evaluate(task, [pipeline], scheme.outer_fold(cohort.people, held_out, task, cache), Context(cache))


def _trial_table(searches: list[Search], n_trials: int) -> pd.DataFrame:
    rows = []
    for search in reversed(searches):
        best = _winner(search, n_trials)
        rows += [
            {
                "held_out": " ".join(search.held_out),
                "trial": trial.user_attrs["slot"] + 1,
                "state": trial.state.name.lower(),
                "selection_score": trial.value,
                "chosen": trial.number == best.number,
                **trial.params,
                "failure": trial.user_attrs["failure"],
            }
            for trial in search.trials(n_trials)
        ]
    return pd.DataFrame(rows)


def _search(
    plan: Plan, space: Space, *, outer: list[list[str]], candidates: Candidates, context: Context, workspace: Path
) -> tuple[Searched, pd.DataFrame]:
    with open_journal(_journal_path(plan, space, workspace)) as storage:
        searches = [Search(open_study(storage, f"without {people}"), held_out=people) for people in outer]
        searches.append(Search(open_study(storage, _EVERYONE), held_out=[]))
        n_trials = advance(searches, space, candidates, context)
        winners = [_winner(search, n_trials) for search in searches]
        final = searches[-1].trials(n_trials)
        trials = _trial_table(searches, n_trials)
    on_everyone = winners[-1]
    names = space.pair_of(on_everyone.params)
    jobs = [
        (*candidates.build(space.candidate(winner.params)), people)
        for winner, people in zip(winners, outer, strict=False)
    ]
    tested = context.all("Held-out people", _predict_held_out, (plan.scheme, context.cache), jobs)
    failures = [text for each in tested for text in each.failures.values()]
    if failures:
        raise InputError(f"The chosen settings failed on held-out people: {failures[0]}")
    predictions = pd.concat([each.predictions for each in tested]).assign(features=names[0], decoder=names[1])
    order = predictions["subject"].map({subject: place for place, subject in enumerate(plan.cohort.subjects)})
    notes = []
    if n_trials < space.n_trials:
        notes.append(f"The time budget ended the search after {n_trials} of {space.n_trials} trials.")
    if len(final) < n_trials:
        notes.append(f"The search ended after {len(final)} of {n_trials} trials, since it had tried every setting.")
    failed = trials.loc[trials["state"] == "fail", "failure"]
    if len(failed):
        notes.append(f"{len(failed)} of {len(trials)} trials could not run; the first: {failed.iloc[0]}")
    if any(trial.user_attrs["code"] != code_version() for trial in final):
        notes.append(
            "Some trials were resumed from another release. Their selection scores are kept; the nested score is new."
        )
    searched = Searched(
        names=names,
        best=space.candidate(on_everyone.params),
        selection_score=on_everyone.value,
        choice=choice_sentence(space, [winner.params for winner in winners]),
        final=final,
        trials=trials,
        own_data_uses=own_data_uses(
            [cohort for _, cohort, *_ in jobs], [pipeline for pipeline, *_ in jobs], plan.evaluation
        ),
        notes=notes,
    )
    return searched, predictions.iloc[order.to_numpy().argsort(kind="stable")]


def tuned_comparison(
    plan: Plan, survey: Survey, context: Context, workspace: Path, as_one: bool
) -> tuple[ScoredPipelines, list[Searched]]:
    """One search over all pipelines, or one for each. The searches come back in the summary's order."""
    settings = plan.experiment.settings
    pairs = [pipeline.names for pipeline in plan.pipelines]
    outer = plan.scheme.held_out_people(plan.fold_sets, plan.task)
    if as_one:
        outer = plan.scheme.held_out_of_a_search(plan.fold_sets, plan.task, settings.sweep.outer_folds)
    searches = {}
    tables = []
    failures = {}
    candidates = Candidates(survey)
    groups = [pairs] if as_one else [[pair] for pair in pairs]
    for group in groups:
        try:
            space = Space(plan.experiment, group)
            searched, predictions = _search(
                plan, space, outer=outer, candidates=candidates, context=context, workspace=workspace
            )
        except InputError as error:
            if len(group) == len(pairs):
                raise
            failures[group[0]] = str(error)
            continue
        searches[searched.names] = searched
        tables.append(predictions)
    predictions = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    scored = tabulate(plan, HeldOutPredictions(predictions, failures), nulls={}, context=context)
    results = scored.results
    summary = scored.results.summary
    ordered = [searches[names] for names in zip(summary["features"], summary["decoder"], strict=True)]
    summary.insert(7, "selection_score", [each.selection_score for each in ordered])
    summary.update(pd.DataFrame([each.own_data_uses for each in ordered]))
    summary["outer_folds"] = len(outer)
    lead = "On people whom it never saw (nested), the search" if as_one else None
    influence = influence_table(ordered[0].final)
    sentences = [
        finding_of(results.tables, scored.verdict, plan, lead),
        ordered[0].choice,
        f"The best trial's selection score, {ordered[0].selection_score:.2f}, is optimistic: do not report it as the "
        "result.",
    ]
    results.finding = " ".join(sentences)
    if sentence := influence_sentence(influence):
        results.answers.append(sentence)
    results.tables["influence"] = influence
    if as_one and len(pairs) > 1:
        results.notes.append(
            "The tables carry the name of the pipeline that the search chose on everyone. Their scores are those of "
            "the whole search, whichever pipeline it chose without each person."
        )
    results.tables["trials"] = pd.concat([each.trials for each in ordered], ignore_index=True)
    results.notes += [note for each in ordered for note in each.notes]
    if settings.evaluation.permutations:
        results.warnings.append(
            "No permutation test was run, since each shuffle would have to repeat the whole search. The finding "
            "rests on the nested scores instead."
        )
    if settings.evaluation.repeats > 1:
        results.warnings.append("`evaluation.repeats` changes nothing: a search deals the people once.")
    return scored, ordered


def add_search(publication: Publication, searches: list[Searched]) -> None:
    """`best.yaml`, the search's figures, and its trials on everyone as child runs in MLflow."""
    header = "# Chosen on all people, so running this on the same people gives the optimistic selection score.\n"

    def write_best(folder: RunFolder) -> None:
        folder.write_text("best.yaml", header + yaml_text(searches[0].best.resolved()))

    publication.writers.append(write_best)
    results = publication.results
    publication.chapters.insert(1, search_chapter(searches[0].final, results.trials, results.influence))
    publication.caveats.append(
        "Controls, curves and maps use the settings in best.yaml, which were chosen on everyone."
    )
    trials = [trial for each in searches for trial in each.final]
    for trial in trials:
        metrics = {} if trial.value is None else {"selection_score": trial.value}
        tags = {"neurofold.kind": "trial", "state": trial.state.name.lower()}
        status = "FAILED" if trial.value is None else "FINISHED"
        name = f"trial {trial.user_attrs['slot'] + 1}"
        entry = MlflowEntry(name=name, params=trial.params, metrics=metrics, tags=tags, status=status)
        publication.entry.children.append(entry)
