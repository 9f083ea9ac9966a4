"""Which trials are no independent evidence: segments of one stretch of signal, and blocks of one class.

The tables here hold one pipeline's predictions in the order recorded, with each trial's `part` and `unit`.
"""

import numpy as np
import pandas as pd

from .intervals import effective_trials

# Shuffled orders repeat a class this many standard deviations too often in under 1% of cohorts, even if it is rare.
_BLOCKED_Z = 3.5
# Fewer blocks can all be right by luck, so their spread about their own mean cannot be trusted.
_FEWEST_BLOCKS_FOR_A_SPREAD = 8


def _stretches(trials: pd.DataFrame) -> pd.DataFrame:
    return trials.drop_duplicates(["subject", "part", "unit"])


def _repeats_beyond_shuffling(labels: np.ndarray) -> tuple[float, float]:
    """How often a class follows itself, less the mean under shuffling; and the variance (Barton and David 1957)."""
    total = len(labels)
    if total < 2:
        return 0.0, 0.0
    counts = np.unique(labels, return_counts=True)[1].astype(float)
    pairs = (counts * (counts - 1)).sum()
    triples = (counts * (counts - 1) * (counts - 2)).sum()
    variance = (pairs * (total - 3) + pairs**2 / total - 2 * triples) / (total * (total - 1))
    return (labels[1:] == labels[:-1]).sum() - pairs / total, variance


def comes_in_blocks(trials: pd.DataFrame, within: tuple[str, ...] = ("subject",)) -> bool:
    """Whether a class follows itself far more often than in a shuffled order."""
    stretches = _stretches(trials)
    labels = stretches["true"].to_numpy()
    sequences = stretches.groupby(list(within)).indices.values()
    excess, variance = np.sum([_repeats_beyond_shuffling(labels[rows]) for rows in sequences], axis=0)
    return bool(excess > _BLOCKED_Z * np.sqrt(max(variance, 1e-9)))


def _numbered_by_change(trials: pd.DataFrame, columns: list[str]) -> np.ndarray:
    values = trials[columns].to_numpy()
    return np.r_[0, np.cumsum((values[1:] != values[:-1]).any(axis=1))]


def stretch_numbers(trials: pd.DataFrame) -> np.ndarray:
    return _numbered_by_change(trials, ["subject", "part", "unit"])


def block_numbers(trials: pd.DataFrame) -> np.ndarray:
    return _numbered_by_change(trials, ["subject", "true"])


def without_split_blocks(trials: pd.DataFrame) -> pd.DataFrame:
    """Leaves out each block that also trained its own decoder, since drift alone gives away its class.

    A person who is left with one class goes too.
    """
    blocks = _numbered_by_change(trials, ["subject", "part", "true"])
    whole = trials[trials["fold"].groupby(blocks).transform("nunique") == 1]
    if len(whole) == len(trials):
        return trials
    return whole.loc[whole.groupby("subject")["true"].transform("nunique") > 1]


def excess_hits(true: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """What each of one person's trials adds to their balanced accuracy, beyond guessing at the decoder's own rates."""
    classes, codes, counts = np.unique(true, return_inverse=True, return_counts=True)
    rates = (predicted == classes[:, None]).mean(axis=1)
    return ((true == predicted) - rates[codes]) / (len(classes) * counts[codes])


def design_effect(excess: np.ndarray, clusters: np.ndarray) -> float:
    """How many times larger the variance of a score is than independent trials would make it; at least 1."""
    if not excess.any():
        return 1.0
    return max(1.0, float((np.bincount(clusters, excess) ** 2).sum() / (excess**2).sum()))


def block_design_effect(excess: np.ndarray, blocks: np.ndarray) -> float:
    """`design_effect` for one person's blocks in the order recorded.

    A drift that favours one block works against the next, which has another class. So the variance takes in the
    covariance of neighbours (Newey and West 1987, one lag).
    """
    sums = np.bincount(blocks - blocks.min(), excess)
    if not excess.any():
        return 1.0
    if len(sums) < _FEWEST_BLOCKS_FOR_A_SPREAD:
        # The decoder's own rates were estimated from these blocks, which costs one of them.
        variance = sums @ sums * len(sums) / (len(sums) - 1)
    else:
        deviations = sums - sums.mean()
        variance = len(sums) * sums.var(ddof=1) + deviations[1:] @ deviations[:-1]
    return max(1.0, float(variance / (excess**2).sum()))


def independent_trials(trials: pd.DataFrame) -> float:
    """The effective trials, fewer by as much as the segments of a stretch are right or wrong together."""
    true = trials["true"].to_numpy()
    predicted = trials["predicted"].to_numpy()
    excess = np.zeros(len(trials))
    for rows in trials.groupby("subject").indices.values():
        excess[rows] = excess_hits(true[rows], predicted[rows])
    return effective_trials(true, trials["subject"]) / design_effect(excess, stretch_numbers(trials))
