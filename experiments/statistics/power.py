"""What a paired comparison could have shown, and how many people it would need."""

import numpy as np
from scipy import stats

POWER = 0.8
MOST_PEOPLE = 10_000


def detectable_difference(spread: float, n_people: int | np.ndarray, level: float) -> np.ndarray:
    """The true difference that a two-sided t test at ``level`` finds four times in five.

    ``spread`` is the standard deviation of people's differences.
    """
    quantiles = stats.t.ppf(1 - level / 2, n_people - 1) + stats.t.ppf(POWER, n_people - 1)
    return quantiles * spread / np.sqrt(n_people)


def people_needed(difference: float, spread: float, level: float) -> float:
    """The fewest people with whom ``difference`` is detectable; NaN if that takes more than `MOST_PEOPLE`."""
    counts = np.r_[3:200, np.geomspace(200, MOST_PEOPLE, 100).round()]
    enough = counts[detectable_difference(spread, counts, level) <= abs(difference)]
    if not difference or not len(enough):
        return np.nan
    return float(enough[0])
