"""Whether held-out predictions know more of people's targets than their covariates do.

The test is the generalised covariance measure of Shah and Peters (2020). The targets and the predictions each lose
what the covariates explain, and what is left of the two must go together. It errs only as far as both fits are wrong.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.preprocessing import SplineTransformer

from .person_facts import PersonFact
from .verdict import NO_INTERVAL, NO_TEST, Verdict, independent_pipelines, p_of_luckiest

ADDED_VALUE_TEST = "test of residual covariance"
# Each person helps to predict each other one, so every pair enters the sum twice.
_SHARED_TRAINING = 2.0
_FEWEST_PEOPLE_LEFT = 8

Expectation = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of the targets, from a basis and the targets


def _curves_of(fact: PersonFact, n_people: int) -> np.ndarray:
    """Give a number smooth curves, more as there are more people, and a category a column for each word."""
    columns = fact.columns().to_numpy()
    n_knots = 2 + int(n_people ** (1 / 3) / 2)
    if not fact.is_number:
        return columns
    if fact.values.nunique() <= n_knots + 2:
        return fact.as_words().columns().to_numpy()
    knots = np.unique(np.quantile(columns, np.linspace(0, 1, n_knots)))
    return np.asarray(SplineTransformer(knots=knots[:, None]).fit_transform(columns))  # pyright: ignore[reportArgumentType]


def _basis(facts: list[PersonFact], subjects: pd.Index) -> np.ndarray:
    """Give orthogonal columns of variance 1 that span each covariate's curves."""
    facts = [PersonFact(fact.name, fact.values[subjects]) for fact in facts]
    parts = [_curves_of(fact, len(subjects)) for fact in facts]
    return _orthogonal(np.hstack(parts))


def _orthogonal(columns: np.ndarray) -> np.ndarray:
    axes, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return axes[:, sizes > 1e-8 * sizes[0]] * np.sqrt(len(columns))


def residuals(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Subtract from each column its mean, and its least-squares fit on centred columns."""
    centred = values - values.mean(axis=0)
    return centred - basis @ np.linalg.lstsq(basis, centred)[0]


def judge_added_value(
    targets: pd.DataFrame, pipelines: list[pd.DataFrame], facts: list[PersonFact], expected: Expectation
) -> list[Verdict]:
    """Test each pipeline's held-out scores, allowing for the choice among them.

    ``targets`` and the scores have a row for each subject, and columns that match. A verdict's ``score`` is the
    correlation of their residuals.
    """
    truth = targets.to_numpy(float)
    basis = _basis(facts, targets.index)
    # A class follows its covariates in a steep curve, which the smooth basis alone could not take out of both sides.
    fitted = expected(basis, truth)
    basis = _orthogonal(np.column_stack([basis, fitted / np.maximum(truth.std(axis=0), 1e-300)]))
    unexplained = residuals(truth, basis)
    n_people = len(truth)
    degrees_of_freedom = n_people - basis.shape[1] - 2
    n_left = (unexplained**2).sum() / truth.var(axis=0).sum()
    if min(n_left, degrees_of_freedom) < _FEWEST_PEOPLE_LEFT:
        remark = "Too few people are alike in the covariates and differ in what is predicted."
        return [Verdict(NO_TEST, np.nan, NO_INTERVAL, remark)] * len(pipelines)
    rests = [residuals(scores.loc[targets.index].fillna(0).to_numpy(float), basis) for scores in pipelines]
    products = np.column_stack([(unexplained * rest).sum(axis=1) for rest in rests])
    n_choices = independent_pipelines(products)
    verdicts = []
    for own, rest in zip(products.T, rests, strict=True):
        p = 1.0
        correlation = 0.0
        if np.linalg.norm(rest) > 1e-9:
            error = own.std(ddof=1) * np.sqrt(_SHARED_TRAINING / n_people)
            p = p_of_luckiest(own.mean() / error, degrees_of_freedom, n_choices)
            correlation = own.sum() / np.linalg.norm(unexplained) / np.linalg.norm(rest)
        verdicts.append(Verdict(ADDED_VALUE_TEST, p, NO_INTERVAL, score=float(correlation), chance=0.0))
    return verdicts
