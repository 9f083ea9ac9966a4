"""Group statistics of source maps, one for each person, day and task (Youssofzadeh et al. 2023)."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ...statistics.permutation import max_t_test

OVERALL = "significant regions"
_LATERALISED = 0.1


def group_test(
    maps: np.ndarray, subjects: pd.Series, columns: pd.DataFrame, n_permutations: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Mean, t and corrected p of each column and of each region, for one task. A person's days are averaged first."""
    people = pd.DataFrame(maps).groupby(subjects.to_numpy()).mean()
    by_region = people.T.groupby(columns["place"].to_numpy()).mean().T

    def tested(values: pd.DataFrame, where: pd.DataFrame) -> pd.DataFrame:
        t, p = max_t_test(values.to_numpy(), n_permutations, seed)
        return where.assign(mean=values.mean().to_numpy(), t=t, p_corrected=p)

    sources = tested(people, columns[["place", "space", "source"]])
    regions = tested(by_region, pd.DataFrame({"region": by_region.columns}))
    n_significant = (sources["p_corrected"] < 0.05).groupby(sources["place"]).sum()
    regions["significant_sources"] = regions["region"].map(n_significant)
    return sources, regions.sort_values("t", ignore_index=True)


def laterality(regions: pd.DataFrame) -> pd.DataFrame:
    """(L - R) / (L + R) of the decrement's t, for each pair of regions and, first, for the significant ones together.

    A rise counts as none.
    """
    sides = regions.assign(
        name=regions["region"].str[:-3], side=regions["region"].str[-2:], decrement=np.maximum(-regions["t"], 0)
    )
    table = sides.pivot(index="name", columns="side", values="decrement").reindex(columns=["lh", "rh"]).dropna()
    table["significant"] = ((sides["p_corrected"] < 0.05) & (sides["t"] < 0)).groupby(sides["name"]).any()
    # Summed over all regions, the noise of the many would outweigh the few that respond.
    responding = table[table["significant"]]
    whole = pd.DataFrame(
        {"lh": responding["lh"].sum(), "rh": responding["rh"].sum(), "significant": len(responding) > 0}, [OVERALL]
    )
    table = pd.concat([whole, table]).rename(columns={"lh": "left", "rh": "right"})
    index = (table["left"] - table["right"]) / (table["left"] + table["right"]).replace(0, np.nan)
    side = np.select(
        [index > _LATERALISED, index < -_LATERALISED, index.isna()], ["left", "right", "no decrement"], "bilateral"
    )
    return table.assign(laterality=index, lateralised=side).rename_axis(index="region", columns=None).reset_index()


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
