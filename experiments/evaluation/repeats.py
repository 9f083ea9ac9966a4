"""`evaluation.repeats`: people are dealt into folds several times, and each sample keeps one prediction.

Repeats are no new people. So each sample gets the vote of its repeats, and is scored and tested once.
"""

from dataclasses import replace

import pandas as pd

from ..config.pairing import Names
from ..folds import FoldSet
from ..statistics.summary import by_pipeline
from ..tasks.base import Task
from .evaluator import HeldOutPredictions


def _by_repeat(repeats: list[HeldOutPredictions]) -> dict[Names, list[pd.DataFrame]]:
    """List each pipeline's tables of predictions, if it worked in every repeat."""
    if any(each.predictions.empty for each in repeats):
        return {}
    tables = [by_pipeline(each.predictions) for each in repeats]
    working = [names for names in tables[0] if all(names in own for own in tables)]
    return {names: [own[names].reset_index(drop=True) for own in tables] for names in working}


def _voted(task: Task, tables: list[pd.DataFrame]) -> pd.DataFrame:
    voted = task.columns_of(task.vote(tables))
    scores = voted.columns.drop("predicted")
    means = pd.concat([table[scores] for table in tables]).groupby(level=0).mean()
    return tables[0].assign(predicted=voted["predicted"], **means)


def over_repeats(task: Task, repeats: list[HeldOutPredictions]) -> HeldOutPredictions:
    """Give each sample the repeats' vote and their mean scores. Its `fold` is that of the first repeat."""
    if len(repeats) == 1:
        return repeats[0]
    failures = {names: text for each in repeats for names, text in each.failures.items()}
    voted = [_voted(task, tables) for tables in _by_repeat(repeats).values()]
    if not voted:
        return HeldOutPredictions(pd.DataFrame(), failures)
    seconds = {names: sum(each.seconds.get(names, 0.0) for each in repeats) for names in repeats[0].seconds}
    return replace(repeats[0], predictions=pd.concat(voted, ignore_index=True), failures=failures, seconds=seconds)


def scores_of_repeats(task: Task, repeats: list[HeldOutPredictions], fold_sets: list[FoldSet]) -> pd.DataFrame:
    """Score each pipeline in each repeat by itself."""
    rows = [
        (*names, number, task.interval(task.held_out_scores(table, fold_sets))[0])
        for names, tables in _by_repeat(repeats).items()
        for number, table in enumerate(tables, 1)
    ]
    return pd.DataFrame(rows, columns=["features", "decoder", "repeat", task.metric.name])


def note_on_repeats(task: Task, scores: pd.DataFrame, names: Names) -> str:
    own = by_pipeline(scores)[names][task.metric.name]
    return (
        f"Each prediction is the vote of {len(own)} repeats. One by one, {' + '.join(names)} scores {own.mean():.2f} "
        f"on average, from {own.min():.2f} to {own.max():.2f} (repeats.csv). Controls and curves use the first."
    )
