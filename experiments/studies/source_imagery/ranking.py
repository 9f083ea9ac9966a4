"""What each chosen feature adds to its class's distance, and how alike the classes' choices are."""

from itertools import combinations

import numpy as np
import pandas as pd

from ...evaluation.plan import Plan
from ...results import Results


def of_one_decoder(table: pd.DataFrame) -> pd.DataFrame:
    """Keep each feature's rows for its first decoder. A ranking or a region is the same for all of them."""
    is_first = table["decoder"] == table.groupby("features")["decoder"].transform("first")
    return table[is_first].reset_index(drop=True)


def weighted_ranking(ranking: pd.DataFrame) -> pd.DataFrame:
    """Adds each feature's share, in percent, of the distance that its class's list reaches."""
    lists = [ranking[name] for name in ("features", "decoder", "subject", "class")]
    squared = ranking["gain"].groupby(lists).cumsum()
    increase = np.sqrt(squared) - np.sqrt(np.maximum(squared - ranking["gain"], 0))
    return ranking.assign(percent_of_distance=100 * increase / increase.groupby(lists).transform("sum"))


def map_likeness(own: pd.DataFrame, cells: list[str], n_cells: int) -> list[tuple[str, str, float]]:
    """R² between one person's class maps, over all ``n_cells`` that a feature could have come from."""
    maps = own.pivot_table(
        "percent_of_distance", index=cells, columns="class", aggfunc="sum", fill_value=0.0, sort=False
    )
    maps = maps.reset_index(drop=True)
    r = maps.reindex(range(n_cells), fill_value=0.0).corr()
    return [(first, second, r.loc[first, second] ** 2) for first, second in combinations(maps, 2)]


def likeness_table(results: Results, plan: Plan) -> pd.DataFrame:
    """R² between each person's class maps, in space and in band and time."""
    people = {person.subject: person for person in plan.cohort.people}
    rows = []
    for (name, decoder, subject), own in results.ranking.groupby(["features", "decoder", "subject"], sort=False):
        person = people.get(subject, plan.cohort.people[0])
        columns = plan.experiment.features[name].describe(person.empty_signals)
        region = results.tables.get("region", own[:0])
        in_region = (region["features"] == name) & (region["decoder"] == decoder) & (region["subject"] == subject)
        for domain, cells in (("space", ["place", "source"]), ("band and time", ["band", "time"])):
            if domain == "space" and in_region.any():
                n_cells = in_region.sum()
            else:
                n_cells = max(len(columns.drop_duplicates(cells)), len(own.drop_duplicates(cells)))
            rows += [(name, subject, domain, *pair) for pair in map_likeness(own, cells, n_cells)]
    return pd.DataFrame(rows, columns=["features", "subject", "domain", "first", "second", "r2"])
