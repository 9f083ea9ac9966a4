"""What guessing would score: the mean and variance of balanced accuracy when answers are dealt out at random.

The tables here have each sample's `subject` and `true` class, and its `exchanged` unit and `stratum` from `dependence`.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import stats

from .dependence import members_of


def _sums(rows: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.column_stack([np.bincount(groups, column) for column in rows.T])


def _means(rows: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return _sums(rows, groups) / np.bincount(groups)[:, None]


@dataclass(frozen=True)
class Answers:
    """A decoder's or a rule's answers to ``trials``.

    ``shares`` is ``(n_trials, n_classes)``: 1 for the class that was answered, or equal parts in a tie. ``codes`` has
    the column of each true class.
    """

    trials: pd.DataFrame
    codes: np.ndarray
    shares: np.ndarray

    @classmethod
    def of_predictions(cls, trials: pd.DataFrame) -> "Answers":
        """Read the answers from the column `predicted`."""
        codes, classes = pd.factorize(pd.concat([trials["true"], trials["predicted"]]))
        true, predicted = np.split(codes, 2)
        return cls(trials, true, np.eye(len(classes))[predicted])

    def only(self, kept: np.ndarray) -> "Answers":
        return Answers(self.trials[kept], self.codes[kept], self.shares[kept])

    @cached_property
    def people(self) -> np.ndarray:
        return pd.factorize(self.trials["subject"])[0]

    @cached_property
    def weights(self) -> np.ndarray:
        """Each trial's weight in its person's balanced accuracy."""
        counts = _sums(np.eye(self.shares.shape[1])[self.codes], self.people)
        n_classes = (counts > 0).sum(axis=1)
        return 1 / (n_classes[self.people] * counts[self.people, self.codes])

    def by_person(self) -> pd.DataFrame:
        """Give each person's `score`, and its `chance`: what their answers would score in any order.

        Chance is one over the number of classes, and less if some answers name a class that the person lacks.
        """
        hits = self.shares[np.arange(len(self.codes)), self.codes]
        rates = _means(self.shares, self.people)[self.people, self.codes]
        totals = _sums(np.column_stack([hits, rates]) * self.weights[:, None], self.people)
        return pd.DataFrame(totals.round(12), columns=["score", "chance"])


def _scatter(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=0)
    return centred.T @ centred


def leads_over_guessing(answers: Answers) -> pd.DataFrame:
    """Give each unit's part in its person's `lead` over guessing, and in the `variance` of that lead.

    Guessing deals the units' answers out at random within their stratum. The variance is exact (Hoeffding 1951). Each
    row also has its unit's `subject` and first `trial`. Strata of one class have no rows.
    """
    trials = answers.trials
    _, firsts, units = np.unique(trials["exchanged"], return_index=True, return_inverse=True)
    shares = _means(answers.shares, units)
    credits = np.eye(shares.shape[1])[answers.codes[firsts]] * np.bincount(units, answers.weights)[:, None]
    leads = np.zeros(len(firsts))
    variances = np.zeros(len(firsts))
    is_compared = np.zeros(len(firsts), bool)
    for members in members_of(trials["stratum"].to_numpy()[firsts]):
        if not np.ptp(answers.codes[firsts[members]]):
            continue
        is_compared[members] = True
        own = shares[members]
        leads[members] = (credits[members] * (own - own.mean(axis=0))).sum(axis=1)
        variance = (_scatter(credits[members]) * _scatter(own)).sum() / (len(members) - 1)
        variances[members] = max(variance, 0) / len(members)
    names = {column: trials[column].to_numpy()[firsts] for column in ("subject", "trial")}
    return pd.DataFrame(names | {"lead": leads, "variance": variances})[is_compared]


@cache
def shared_training_factor(n_classes: int) -> float:
    """Tell how many times cross-validation multiplies the variance of a score on noise: 1 + 2 / pi for two classes.

    Two trials each help to classify the other. A nearest-mean decoder picks the largest of K sums of likenesses, and
    the two trials' sums share one term. Over all pairs that adds m² K / (K - 1)², where m is the mean of the largest
    of K standard normal values.
    """
    x = np.linspace(-8, 8, 401)
    density = n_classes * stats.norm.pdf(x) * stats.norm.cdf(x) ** (n_classes - 1)
    mean_largest = np.average(x, weights=density)
    return float(1 + mean_largest**2 * n_classes / (n_classes - 1) ** 2)
