"""Cohorts in which age and site go with the class and move the features, and how often the signal is said to add.

A seed draws the number of people, how strongly age and site give the class, and how they move each feature. An effect
moves the patients along one feature, in standard deviations between people of one age and site.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from neurofold.decoders import LDA, SVM
from neurofold.experiments.evaluation.covariates import added_values, adjusted_pipelines, after_removal
from neurofold.experiments.statistics.person_facts import PersonFact
from neurofold.experiments.tasks.person_classes import PersonClasses

from .drawn_people import Analysis, DrawnPerson
from .rows import FIRST_REPORTED_SEED

EFFECT = 2.0
_N_FEATURES = 6
_N_NULL = 16
_N_PLANTED = 4
Curve = Callable[[np.ndarray], np.ndarray]
CURVES: dict[str, Curve] = {"in a line": lambda age: age, "in a curve": lambda age: np.exp(age) / 2}
DECODERS = {"LDA": LDA(), "RBF SVM": SVM(kernel="rbf")}


@dataclass(frozen=True)
class Claims:
    """What is claimed of one cohort. ``unguarded`` is the adjusted score's test against chance, taken alone."""

    plain: bool
    adds: bool
    unguarded: bool
    adjusted: bool


def _cohort(rng: np.random.Generator, curve: Curve, effect: float) -> tuple[list[DrawnPerson], list[PersonFact]]:
    n_people = int(2 * rng.integers(20, 31))
    age = rng.standard_normal(n_people)
    site = rng.integers(3, size=n_people)
    risk = rng.uniform(1, 3) * age + rng.uniform(0, 1.5) * (site == 1) + rng.logistic(size=n_people)
    is_patient = risk > np.median(risk)
    values = np.outer(curve(age), 1.5 * rng.standard_normal(_N_FEATURES)) + rng.standard_normal((3, _N_FEATURES))[site]
    values += rng.standard_normal(values.shape)
    values[:, 0] += effect * is_patient
    subjects = [f"s{number}" for number in range(n_people)]
    labels = np.where(is_patient, "patient", "control")
    people = [
        DrawnPerson(subject, pd.DataFrame({"label": [label], "session": "", "part": 0, "unit": 0}), own[None])
        for subject, label, own in zip(subjects, labels, values, strict=True)
    ]
    return people, [PersonFact("age", pd.Series(age, subjects)), PersonFact("site", pd.Series(site, subjects).map(str))]


def claims_of(seed: int, curve: Curve, decoder: Any, effect: float) -> Claims:
    people, facts = _cohort(np.random.default_rng(seed), curve, effect)
    task = PersonClasses(["control", "patient"])
    analysis = Analysis.of(task, people, scheme="subject_kfold", folds=5)
    plain = analysis.pipeline(decoder)
    (adjusted,) = adjusted_pipelines([replace(plain, features="adjusted")], facts)
    claims = []
    for pipeline in (plain, adjusted):
        predictions = analysis.predictions(pipeline)
        (verdict,) = task.verdicts([predictions], analysis.fold_sets)
        (added,) = added_values(task, [predictions], facts)
        claims.append((verdict, added))
    (verdict, added), (unguarded, added_after) = claims
    guarded = after_removal(unguarded, added_after)
    return Claims(verdict.above_chance, added.above_chance, unguarded.above_chance, guarded.above_chance)


def _counts(claims: list[Claims], *names: str) -> str:
    return " | ".join(f"{sum(getattr(each, name) for each in claims)} of {len(claims)}" for name in names)


def covariates() -> Iterator[str]:
    yield (
        "| Age moves the features | Decoder | Above chance | Said to add | Adjusted, by its score alone | Adjusted | "
        "Power: adds | Power: adjusted |"
    )
    yield "|---|---|---|---|---|---|---|---|"
    for row, (shape, decoder) in enumerate(product(CURVES, DECODERS)):
        first = FIRST_REPORTED_SEED + row * (_N_NULL + _N_PLANTED)
        effects = [0.0] * _N_NULL + [EFFECT] * _N_PLANTED
        claims = [claims_of(seed, CURVES[shape], DECODERS[decoder], size) for seed, size in enumerate(effects, first)]
        on_noise = _counts(claims[:_N_NULL], "plain", "adds", "unguarded", "adjusted")
        yield f"| {shape} | {decoder} | {on_noise} | {_counts(claims[_N_NULL:], 'adds', 'adjusted')} |"
