"""Folds where each person has one class."""

import numpy as np
import pandas as pd

from ....data.errors import InputError, listing


def classes_of_people(table: pd.DataFrame) -> dict[str, str]:
    return table.groupby("subject", sort=False)["label"].first().to_dict()


def check_class_sizes(labels: dict[str, str], fewest: int) -> None:
    sizes = pd.Series(labels).value_counts()
    if len(sizes) < 2 or sizes.min() < fewest:
        counts = listing(f"{label} has {size}" for label, size in sizes.items())
        raise InputError(
            f"Every person has trials of one class only, so each class needs {fewest} people or more: {counts}. Add "
            "people; or, if one person has several classes, mend {subject} in `data.path`."
        )


def deal_by_class(labels: dict[str, str], n_folds: int, seed: int) -> list[list[str]]:
    """Each class's people are dealt out in turn, so that every fold has its share."""
    subjects = list(labels)
    shuffled = np.random.default_rng(seed).permutation(len(subjects))
    order = sorted(shuffled, key=lambda index: labels[subjects[index]])
    n_folds = min(n_folds, len(subjects))
    return [[subjects[index] for index in sorted(order[fold::n_folds])] for fold in range(n_folds)]


def equal_rows(table: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """As many of ``rows`` for every person: their median number, spread evenly, and repeated where they have fewer."""
    by_person = [rows[own] for own in table.iloc[rows].groupby("subject", sort=False).indices.values()]
    count = int(np.median([len(own) for own in by_person]))
    places = (np.arange(count) + 0.5) / count
    return np.sort(np.concatenate([own[(places * len(own)).astype(int)] for own in by_person]))
