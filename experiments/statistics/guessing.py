"""What guessing would score: the mean and variance of balanced accuracy when answers are dealt out at random.

The tables here have each sample's `subject` and `true` class, and its `exchanged` unit and `stratum` from `dependence`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats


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

    def weights(self) -> np.ndarray:
        """Give each trial's weight in its person's balanced accuracy."""
        codes = pd.Series(self.codes)
        people = self.trials["subject"].to_numpy()
        n_classes = codes.groupby(people).transform("nunique")
        in_class = codes.groupby([people, self.codes]).transform("size")
        return 1 / (n_classes * in_class).to_numpy()

    def by_person(self) -> pd.DataFrame:
        """Give each person's `score`, and its `chance`: what their answers would score in any order.

        Chance is one over the number of classes, and less if some answers name a class that the person lacks.
        """
        people = self.trials["subject"].to_numpy()
        rows = np.arange(len(people))
        rates = pd.DataFrame(self.shares).groupby(people).transform("mean").to_numpy()
        parts = pd.DataFrame({"score": self.shares[rows, self.codes], "chance": rates[rows, self.codes]})
        return parts.mul(self.weights(), axis=0).groupby(people).sum().round(12)


def _scatter(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=0)
    return centred.T @ centred


def leads_over_guessing(answers: Answers) -> pd.DataFrame:
    """Give each unit's part in its person's `lead` over guessing, and in the `variance` of that lead.

    Guessing deals the units' answers out at random within their stratum. The variance is exact (Hoeffding 1951). The
    rows are indexed by each unit's subject and first trial.
    """
    trials = answers.trials
    _, firsts, units = np.unique(trials["exchanged"], return_index=True, return_inverse=True)
    shares = pd.DataFrame(answers.shares).groupby(units).mean().to_numpy()
    credits = np.eye(shares.shape[1])[answers.codes[firsts]] * np.bincount(units, answers.weights())[:, None]
    leads = np.zeros(len(firsts))
    variances = np.zeros(len(firsts))
    for members in trials.iloc[firsts].groupby("stratum").indices.values():
        own = shares[members]
        leads[members] = (credits[members] * (own - own.mean(axis=0))).sum(axis=1)
        variance = (_scatter(credits[members]) * _scatter(own)).sum() / max(len(members) - 1, 1)
        variances[members] = variance / len(members)
    index = pd.MultiIndex.from_frame(trials[["subject", "trial"]].iloc[firsts])
    return pd.DataFrame({"lead": leads, "variance": variances}, index)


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
