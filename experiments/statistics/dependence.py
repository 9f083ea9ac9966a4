"""Which trials could have swapped their classes if the class had no effect. Shuffles and tests both go by this.

A person has sessions, a session has recordings, and a recording has trials. Each of these may have an offset of its
own. So a *unit* is the largest of them that has one class, and it is compared only with the other units of its
*stratum*, which is the next larger one. Trials are compared within their recording, recordings of one class within
their session, and sessions of one class within their person.

The tables here are in the order recorded, and have each sample's `subject`, `session`, `part` (its recording), `unit`
(its trial, which segments share) and `true` class.
"""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from .intervals import effective_trials

_LEVELS = ["subject", "session", "part", "unit"]
# Shuffled orders repeat a class this many standard deviations too often in under 1% of cohorts, even if it is rare.
_BLOCKED_Z = 3.5


def _nested(trials: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Number the rows by the first column, by the first two, and so on: ``(n_columns, n_rows)``."""
    numbers = np.zeros((len(columns) + 1, len(trials)), int)
    for depth, column in enumerate(columns):
        values = pd.factorize(trials[column], use_na_sentinel=False)[0]
        numbers[depth + 1] = pd.factorize(numbers[depth] * len(trials) + values)[0]
    return numbers[1:]


def _has_several(values: pd.Series, groups: np.ndarray) -> np.ndarray:
    """Mark the rows whose group holds more than one value."""
    codes = pd.factorize(values)[0]
    _, firsts, numbers = np.unique(groups, return_index=True, return_inverse=True)
    return np.bincount(numbers, codes != codes[firsts][numbers])[numbers] > 0


def members_of(groups: np.ndarray) -> list[np.ndarray]:
    """List each group's rows, in their order."""
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)


def with_units(trials: pd.DataFrame) -> pd.DataFrame:
    """Number each sample's `exchanged` unit and its `stratum`. `level` is the column that the unit is a value of."""
    classes = trials["true"]
    nested = _nested(trials, _LEVELS)
    depths = 1 + _has_several(classes, nested[1]).astype(int) + _has_several(classes, nested[2])
    rows = np.arange(len(trials))
    return trials.assign(
        level=np.array(_LEVELS)[depths],
        exchanged=pd.factorize(nested[depths, rows] * len(_LEVELS) + depths)[0],
        stratum=pd.factorize(nested[depths - 1, rows] * len(_LEVELS) + depths)[0],
    )


def each_on_its_own(trials: pd.DataFrame) -> pd.DataFrame:
    """Make every row a unit, and every subject a stratum."""
    return trials.assign(exchanged=np.arange(len(trials)), stratum=pd.factorize(trials["subject"])[0])


def _repeats_beyond_shuffling(labels: np.ndarray) -> tuple[float, float]:
    """Count how often a class follows itself, less the mean under shuffling. Also returns the variance."""
    total = len(labels)
    if total < 2:
        return 0.0, 0.0
    counts = np.unique(labels, return_counts=True)[1].astype(float)
    pairs = (counts * (counts - 1)).sum()
    triples = (counts * (counts - 1) * (counts - 2)).sum()
    variance = (pairs * (total - 3) + pairs**2 / total - 2 * triples) / (total * (total - 1))
    return (labels[1:] == labels[:-1]).sum() - pairs / total, variance


def comes_in_blocks(trials: pd.DataFrame) -> bool:
    """Tell whether a class follows itself far more often than in shuffled strata (Barton and David 1957)."""
    firsts = np.unique(trials["exchanged"], return_index=True)[1]
    labels = pd.factorize(trials["true"])[0][firsts]
    sequences = members_of(trials["stratum"].to_numpy()[firsts])
    excess, variance = np.sum([_repeats_beyond_shuffling(labels[rows]) for rows in sequences], axis=0)
    return bool(excess > _BLOCKED_Z * np.sqrt(max(variance, 1e-9)))


def with_blocks(trials: pd.DataFrame) -> pd.DataFrame:
    """Join consecutive units of one class, at each level where they come in blocks. `in_block` marks those rows."""
    blocked = [level for level, own in trials.groupby("level") if comes_in_blocks(own)]
    if not blocked:
        return trials.assign(in_block=False)
    in_block = trials["level"].isin(blocked)
    classes = pd.Series(pd.factorize(trials["true"])[0], trials.index)
    is_new_class = classes.groupby(trials["stratum"]).diff() != 0
    blocks = is_new_class.groupby(trials["stratum"]).cumsum()
    joined = trials.assign(exchanged=trials["exchanged"].mask(in_block, blocks), in_block=in_block)
    return joined.assign(exchanged=_nested(joined, ["stratum", "exchanged"])[-1])


def is_split_by_folds(trials: pd.DataFrame) -> np.ndarray:
    """Mark the units that also trained their own decoder, to which drift or an offset gives their class away."""
    return _has_several(trials["fold"], trials["exchanged"].to_numpy())


def is_compared(trials: pd.DataFrame) -> np.ndarray:
    """Mark the rows whose stratum has several classes."""
    return _has_several(trials["true"], trials["stratum"].to_numpy())


def log_arrangements(labels: np.ndarray, strata: np.ndarray) -> float:
    """Give log10 of the number of ways to deal out the labels within their strata."""
    codes = pd.factorize(labels)[0]
    sizes = np.unique(strata, return_counts=True)[1]
    counts = np.unique(strata * len(codes) + codes, return_counts=True)[1]
    return float((gammaln(sizes + 1).sum() - gammaln(counts + 1).sum()) / np.log(10))


def excess_hits(true: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Give what each of one person's trials adds to their balanced accuracy, beyond guessing at the decoder's rates."""
    classes, codes, counts = np.unique(true, return_inverse=True, return_counts=True)
    rates = (predicted == classes[:, None]).mean(axis=1)
    return ((true == predicted) - rates[codes]) / (len(classes) * counts[codes])


def design_effect(excess: np.ndarray, clusters: np.ndarray) -> float:
    """Tell how many times larger the variance of a score is than independent trials would make it; at least 1."""
    if not excess.any():
        return 1.0
    return max(1.0, float((np.bincount(clusters, excess) ** 2).sum() / (excess**2).sum()))


def independent_trials(trials: pd.DataFrame) -> float:
    """Count the effective trials, fewer by as much as the segments of a trial are right or wrong together."""
    true = trials["true"].to_numpy()
    predicted = trials["predicted"].to_numpy()
    excess = np.zeros(len(trials))
    for rows in trials.groupby("subject").indices.values():
        excess[rows] = excess_hits(true[rows], predicted[rows])
    segments_of = _nested(trials, ["subject", "part", "unit"])[-1]
    return effective_trials(true, trials["subject"]) / design_effect(excess, segments_of)
