"""Testing a curve over time for clusters, and the table `clusters`."""

import numpy as np
import pandas as pd

from ..evaluation.plan import Plan
from ..evaluation.vote import first_pipeline
from ..results import Results
from ..statistics.clusters import FEWEST_PEOPLE, clusters_above_chance
from ..statistics.verdict import NO_TEST

_COLUMNS = ["curve", "score", "start", "stop", "test_start", "test_stop", "n_windows", "mass", "p_value"]


def _why_untested(results: Results, leads: np.ndarray) -> str:
    if len(leads) < FEWEST_PEOPLE:
        return f"it takes a score from each of {FEWEST_PEOPLE} people or more"
    if first_pipeline(results.summary)["test_above_chance"] == NO_TEST:
        return "the design allows no test against chance"
    return ""


def add_clusters(
    results: Results, plan: Plan, curve: str, score: str, leads: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Add the curve's clusters to the results, and give each window its cluster's p, or NaN outside any.

    ``leads`` are each person's ``score`` less chance, with one or two further axes that run over ``times``.
    """
    p_of_windows = np.full(leads.shape[1:], np.nan)
    leads = leads[np.isfinite(leads).reshape(len(leads), p_of_windows.size).all(axis=1)]
    if reason := _why_untested(results, leads):
        results.notes.append(f"The {curve} curve has no cluster test: {reason}.")
        return p_of_windows
    rows = []
    for cluster in clusters_above_chance(leads, plan.fold_sets[0].crosses_people, plan.evaluation.seed):
        p_of_windows[cluster.places] = cluster.p
        row = {"curve": curve, "score": score, "mass": cluster.mass, "p_value": cluster.p}
        for prefix, places in zip(("", "test_"), cluster.places, strict=False):
            row |= {f"{prefix}start": times[places.min()], f"{prefix}stop": times[places.max()]}
        rows.append(row | {"n_windows": len(cluster.places[0])})
    earlier = results.tables.get("clusters", pd.DataFrame()).to_dict("records")
    results.tables["clusters"] = pd.DataFrame(earlier + rows, columns=_COLUMNS)
    return p_of_windows
