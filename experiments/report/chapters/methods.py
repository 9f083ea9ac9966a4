"""The methods in prose, written from what ran."""

from collections import Counter
from dataclasses import replace
from importlib.metadata import version

import pandas as pd

from ....data.cohort.person import Person
from ....data.cohort.planning import Cohort
from ....data.errors import listing
from ...checks.eye_removal import IN_THE_FITTED_BAND, removal_text
from ...evaluation.plan import Plan
from ...evaluation.splits.dataset_weights import repeats_rows
from ...evaluation.vote import VOTE
from ...folds import SIDES, people_in
from ...statistics.finding import people_text
from ...statistics.verdict import NO_TEST, PERMUTATION_TEST
from ..page import Chapter
from ..prose.components import decoders_text, features_text
from ..prose.preprocessing import preprocessing_text
from .covariates import covariate_sentences


def _eye_sentence(people: list[Person]) -> str:
    method = people[0].preprocess.eyes
    if not method:
        return ""
    paper = "Croft and Barry 2000" if method == "regress" else "Jung et al. 2000; Picard, Ablin et al. 2018"
    return (
        f" Eye activity was removed by {removal_text(people)}, fitted {IN_THE_FITTED_BAND} on all trials of each "
        f"person without their labels ({paper})."
    )


def data_sentences(cohort: Cohort, n_samples: int, target: str = "") -> str:
    person = cohort.people[0]
    counts = sorted({len(each.layout.ch_names) for each in cohort.people})
    if len(counts) > 1:
        channels = f"{counts[0]} to {counts[-1]} channels"
    elif counts[0] > 1:
        channels = f"{counts[0]} channels"
    else:
        channels = f"{counts[0]} channel"
    if person.data.segment:
        span = f"segments of {person.data.segment:g} s"
    else:
        start, stop = person.layout.span
        span = f"{round(start, 3):g} to {round(stop, 3):g} s from the marker"
    samples = "class averages" if person.preprocess.average else "trials"
    if cohort.simulated:
        samples = f"simulated {samples}"
    averaging = ""
    if person.preprocess.average:
        averaging = " Within each person and session, every class was averaged over the same number of trials."
    target = target or f"classes {listing(cohort.classes)}"
    people = "people" if len(cohort.people) > 1 else "person"
    return (
        f"We analysed {n_samples} {samples} ({span}; {target}) of {len(cohort.people)} "
        f"{people}, on {channels}, read with MNE-Python (Gramfort et al. 2013). {preprocessing_text(person)}"
        f"{_eye_sentence(cohort.people)}{averaging}"
    )


def _pipeline_paragraphs(plan: Plan, searched: bool, summary: pd.DataFrame) -> list[str]:
    """Only what has a score. After a search, the plan holds just the chosen pipeline."""
    document = plan.experiment.resolved()
    features, decoders = document["features"], document["decoders"]
    pairs = list(zip(summary["features"], summary["decoder"], strict=True))
    sentences = []
    if searched:
        sentences.append("These are the settings that a search with Optuna (Akiba et al. 2019) chose on all people.")
        if len(pairs) > 1:
            sentences.append(f"They belong to the first in rank of {len(pairs)} pipelines, each with its own search.")
    else:
        features = {name: spec for name, spec in features.items() if name in set(summary["features"])}
        decoders = {name: spec for name, spec in decoders.items() if name in set(summary["decoder"])}
        n_scored = sum(pair[0] in features and pair[1] in decoders for pair in pairs)
        if n_scored < len(features) * len(decoders):
            sentences.append(f"Of their combinations, {n_scored} were scored.")
        elif len(features) > 1 and len(decoders) > 1:
            sentences.append("Each feature was combined with each decoder.")
    if VOTE in pairs and VOTE[1] not in decoders:
        sentences.append(
            "One more pipeline, the vote, gave the class that most of the others predicted, or their mean number."
        )
    averaged = plan.experiment.settings.preprocess.average
    of_decoders = decoders_text(decoders, plan.task.wording.decoder)
    return [features_text(features, averaged), " ".join([of_decoders, *sentences])]


def _score_sentences(plan: Plan, searched: bool, first: pd.Series, estimate: str) -> list[str]:
    evaluation = plan.experiment.settings.evaluation
    scheme = plan.scheme.description(plan.task)
    if searched:
        scheme = plan.scheme.among(len(plan.cohort.people)).description(plan.task)
    metric = plan.task.metric
    estimate = (
        estimate or f"{metric.label} was estimated by {scheme}, with every fitted step repeated inside each fold."
    )
    if searched:
        estimate = (
            f"Settings were compared by {scheme}, with every fitted step repeated inside each fold. The reported "
            f"{metric.words} comes from repeating the search {first['outer_folds']} times, each time without the "
            "people being scored."
        )
    for verb, where in (("trained", evaluation.train_where), ("were scored", evaluation.test_where)):
        if where:
            limits = " and ".join(f"{name} {' or '.join(values)}" for name, values in where.items())
            estimate += f" Only recordings with {limits} {verb}."
    if evaluation.calibration:
        estimate += (
            " Each decoder was then calibrated on labelled trials of the held-out person, which were not scored. How "
            "much it may learn from them was settled without that person."
        )
    if evaluation.causal:
        estimate += (
            " Each decision used earlier samples only: filters ran forward, and whatever was taken from the held-out "
            "person's unlabelled trials was a running mean that started from the training people's."
        )
    return [estimate, *plan.task.interval_sentences(first)]


def _test_sentences(plan: Plan, summary: pd.DataFrame) -> list[str]:
    first = summary.iloc[0]
    test = first["test_above_chance"]
    several = len(summary) > 1
    if test == NO_TEST:
        sentences = ["The score was not tested against chance, since this design allows no valid test."]
    elif test == PERMUTATION_TEST:
        count = plan.experiment.settings.evaluation.permutations
        sentences = [f"To test against chance, labels were shuffled {count} times {plan.task.wording.shuffled}."]
        if several:
            sentences.append(
                "P-values were corrected over pipelines by the maximum statistic (Nichols and Holmes 2002)."
            )
    else:
        sentences = [
            f"The score was tested against chance by a one-sided {test}, whose variance allows for "
            "dependent trials and the training data that folds share."
        ]
        if several:
            sentences.append("P-values were corrected for the effective number of pipelines (Šidák 1967).")
        if first["note_above_chance"]:
            sentences.append(first["note_above_chance"])
    return sentences


def _comparison_sentences(summary: pd.DataFrame) -> list[str]:
    if summary["p_against_best"].isna().all():
        return []
    test = summary["test_against_best"].iloc[0]
    comparison = f"Pipelines were compared by {test} tests over people with Holm's correction (Holm 1979)."
    if test.startswith("step-down"):
        comparison = f"Pipelines were compared over people by a {test} test on the largest t (Westfall and Young 1993)."
    return [
        comparison,
        "To compare features and decoders apart, each person's scores were fitted as a feature's effect plus a "
        "decoder's.",
    ]


def _dataset_sentences(plan: Plan, summary: pd.DataFrame) -> list[str]:
    sizes = Counter(person.dataset for person in people_in(plan.fold_sets))
    if len(sizes) < 2:
        return []
    named = listing((f"{name} ({people_text(size)})" for name, size in sizes.items()), len(sizes))
    sentences = [f"The data sets were {named}."]
    if any(map(repeats_rows, plan.fold_sets)):
        sentences.append("In training, smaller sets' trials were repeated until each set had about as many.")
    if len(summary) > 1:
        sentences.append(
            "Over data sets, sign-flip tests between pipelines were combined by Stouffer's method, weighted by the "
            "square root of each set's number of people (Jayaram and Barachant 2018)."
        )
    return sentences


def methods_chapter(plan: Plan, summary: pd.DataFrame, estimate: str = "") -> Chapter:
    """Write the methods. ``summary`` is that of checked results, and so records which search and tests ran.

    ``estimate`` says where the score comes from, if not from the plan's scheme.
    """
    searched = "outer_folds" in summary
    scored = replace(plan.cohort, people=people_in(plan.fold_sets))
    n_samples = sum(int(fold_set.table[SIDES].any(axis=1).sum()) for fold_set in plan.fold_sets)
    sentences = [
        *_score_sentences(plan, searched, summary.iloc[0], estimate),
        *_test_sentences(plan, summary),
        *covariate_sentences(plan),
        *_comparison_sentences(summary),
        *_dataset_sentences(plan, summary),
    ]
    explanations = set(summary["explained_by"])
    if "weights" in explanations:
        sentences.append("Linear weights were turned into patterns following Haufe et al. (2014).")
    if "importance" in explanations:
        sentences.append("Importance was measured as the fall in held-out score when a channel or band was shuffled.")
    software = f"neurofold {version('neurofold')}"
    seed = plan.experiment.settings.evaluation.seed
    sentences.append(f"The analysis used {software} and scikit-learn (Pedregosa et al. 2011), with the seed {seed}.")
    paragraphs = [
        data_sentences(scored, n_samples, plan.task.target_text()),
        *_pipeline_paragraphs(plan, searched, summary),
        " ".join(sentences),
    ]
    return Chapter("Methods", [*paragraphs])
