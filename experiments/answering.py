"""The answer to a comparison: which feature and which decoder is better, added to the results."""

import pandas as pd

from .evaluation.vote import is_vote
from .results import Results
from .statistics.answers import effect_sentences, reach_sentences
from .statistics.effects import FACTORS, effects


def add_effects(results: Results, by_person: pd.DataFrame) -> None:
    """Add the table `effects` and the answers in words.

    ``by_person`` has a row for each person, and columns that are indexed by `features` and `decoder`. A column's mean
    is that pipeline's score.
    """
    grid = by_person.loc[:, ~is_vote(by_person.columns.to_frame(index=False)).to_numpy()]
    if grid.shape[1] > 1:
        results.tables["effects"] = effects(grid)
        results.answers += effect_sentences(results.effects, grid)
    results.answers += reach_sentences(results.comparisons)


def people_by_pipelines(scores: pd.DataFrame, values: pd.Series, summary: pd.DataFrame) -> pd.DataFrame:
    """Spread ``values``, one for each row of ``scores``, over people and pipelines, in the summary's order."""
    table = scores.assign(value=values).pivot_table("value", "subject", list(FACTORS), sort=False, dropna=False)
    return table[pd.MultiIndex.from_frame(summary[list(FACTORS)])]
