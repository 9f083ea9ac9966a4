"""Group statistics of source maps, one for each person, day and task (Youssofzadeh et al. 2023)."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ...statistics.permutation import max_t_test
from ...statistics.verdict import LEVEL


def person_means(maps: np.ndarray, samples: pd.DataFrame) -> pd.DataFrame:
    """A row for each task and person, with their days averaged."""
    keys = [samples["label"].rename("task"), samples["subject"]]
    return pd.DataFrame(maps).groupby(keys).mean()


def region_means(people: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    return people.T.groupby(columns["place"].to_numpy()).mean().T.rename_axis(columns="region")


def by_person(by_region: pd.DataFrame) -> pd.DataFrame:
    """Give a column to each region and task. A task that someone lacks is 0, which is the same under either sign."""
    return by_region.unstack("task").fillna(0.0)


def p_over_tasks(by_region: pd.DataFrame, n_permutations: int, seed: int) -> pd.Series:
    """Two-sided, by task and region, against the largest |t| of all. A person's sign flips in all tasks at once."""
    people = by_person(by_region)
    _, p = max_t_test(people.to_numpy(), n_permutations, seed)
    return pd.Series(p, people.columns).swaplevel().sort_index()


def group_test(
    people: pd.DataFrame, columns: pd.DataFrame, n_permutations: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Mean, t and corrected p of each column and of each region, for one task's ``person_means``."""
    by_region = region_means(people, columns)

    def tested(values: pd.DataFrame, where: pd.DataFrame) -> pd.DataFrame:
        t, p = max_t_test(values.to_numpy(), n_permutations, seed)
        return where.assign(mean=values.mean().to_numpy(), t=t, p_corrected=p)

    sources = tested(people, columns[["place", "space", "source"]])
    regions = tested(by_region, pd.DataFrame({"region": by_region.columns}))
    n_significant = (sources["p_corrected"] < LEVEL).groupby(sources["place"]).sum()
    regions["significant_sources"] = regions["region"].map(n_significant)
    return sources, regions.sort_values("t", ignore_index=True)


def has_decrement(regions: pd.DataFrame) -> pd.Series:
    return (regions["p_over_tasks"] <= LEVEL) & (regions["t"] < 0)


def correlations(maps: np.ndarray, samples: pd.DataFrame) -> pd.DataFrame:
    """Spearman's r of a person's maps with the other people's mean, and between their days.

    The ratio is the larger over the smaller.
    """

    def ranks(values: np.ndarray) -> np.ndarray:
        return stats.zscore(stats.rankdata(values, axis=-1), axis=-1) / np.sqrt(values.shape[-1])

    ranked = ranks(maps)
    rows = []
    for (label, subject), own in samples.groupby(["label", "subject"]).indices.items():
        others = ((samples["label"] == label) & (samples["subject"] != subject)).to_numpy()
        with_mean = ranked[own] @ ranks(maps[others].mean(axis=0)) if others.any() else np.full(1, np.nan)
        between = [ranked[first] @ ranked[second] for first, second in combinations(own, 2)]
        ratio = with_mean.max() / with_mean.min() if len(own) > 1 and with_mean.min() > 0 else np.nan
        between_days = np.mean(between) if between else np.nan
        rows.append((label, subject, with_mean.mean(), between_days, ratio))
    return pd.DataFrame(rows, columns=["task", "subject", "with_class_mean", "between_days", "ratio"])


def region_weights(weights: pd.DataFrame) -> pd.DataFrame:
    """Each region's mean absolute weight, as a percentage of the sum over regions."""
    means = weights["weight"].abs().groupby(weights["place"]).mean().sort_values(ascending=False)
    return (100 * means / means.sum()).rename_axis("region").reset_index(name="weight_percent")
