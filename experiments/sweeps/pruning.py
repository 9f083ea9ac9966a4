"""Optuna's Wilcoxon pruner between two trials. Its test takes longer than a fold, so ours counts the signs directly."""

import numpy as np
from scipy import stats

_FEWEST_PEOPLE = 4
_MOST_TO_COUNT = 13  # SciPy's own limit for an exact test with ties
_THRESHOLD = 0.1


def _p_below_zero(differences: np.ndarray) -> float:
    if len(differences) > _MOST_TO_COUNT:
        return float(stats.wilcoxon(differences, alternative="less", zero_method="zsplit")[1])  # type: ignore[index]
    doubled_ranks = (2 * stats.rankdata(np.abs(differences))).astype(int)
    # How many patterns of signs give each sum of positive ranks. Zeros add the same to all of them.
    counts = np.ones(1)
    for rank in doubled_ranks[differences != 0]:
        counts = np.pad(counts, (0, rank)) + np.pad(counts, (rank, 0))
    return float(counts[: doubled_ranks[differences > 0].sum() + 1].sum() / counts.sum())


def is_beaten(scores: dict[str, float], rival: dict[str, float]) -> bool:
    """Whether the people scored so far put a trial below ``rival``, which holds everyone's score."""
    own = np.array([score for subject, score in scores.items() if subject in rival])
    if not _FEWEST_PEOPLE <= len(own) < len(rival):
        return False
    differences = own - [rival[subject] for subject in scores if subject in rival]
    if differences.mean() >= 0 or own.mean() >= np.mean(list(rival.values())):
        return False
    return _p_below_zero(differences) < _THRESHOLD
