"""The pipelines' vote. Every pipeline has one voice, so nothing is chosen or weighed on held-out people."""

import pandas as pd

from ..tasks.base import Task

VOTE = ("all", "vote")  # its names as a feature and as a decoder
FEWEST_VOTERS = 3


def is_vote(table: pd.DataFrame) -> pd.Series:
    return (table["features"] == VOTE[0]) & (table["decoder"] == VOTE[1])


def first_pipeline(summary: pd.DataFrame) -> pd.Series:
    """The summary's first row that is not the vote. Checks and export need a single pipeline."""
    return summary[~is_vote(summary)].iloc[0]


def with_vote(task: Task, predictions: pd.DataFrame) -> pd.DataFrame:
    """Add the vote's rows to a table of predictions, for the trials that every pipeline predicted."""
    voters = [
        own.set_index(["subject", "trial"]) for _, own in predictions.groupby(["features", "decoder"], sort=False)
    ]
    shared = voters[0].index
    for voter in voters[1:]:
        shared = shared[shared.isin(voter.index)]
    voters = [voter.loc[shared] for voter in voters]
    voted = task.columns_of(task.vote(voters)).set_axis(shared)
    rows = voters[0].assign(features=VOTE[0], decoder=VOTE[1], **voted).reset_index()
    return pd.concat([predictions, rows[predictions.columns]], ignore_index=True)
