"""What several data sets or sites add to the results: a row for each, the transfer matrix and the pooled comparison."""

import pandas as pd

from ...data.errors import listing
from ...data.finding.recording import DATASET
from ..answering import people_by_pipelines
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from ..results import Results
from ..scoring import ScoredPipelines
from ..statistics.meta_analysis import compare_over_datasets, pooled_sentence
from ..statistics.summary import titles
from .groups import grouping_fields, noun_of, scores_by_group
from .transfer import transfer_matrix

_TABLES_OF_PEOPLE = ("scores", "predictions", "segments", "dropped")


def _sentence(field: str, rows: pd.DataFrame, metric: str) -> str:
    """Give the first pipeline's score in each group, and a mean in which the groups count alike."""
    title = titles(rows).iloc[0]
    own = rows[titles(rows) == title].dropna(subset=metric)
    scores = listing((f"{row['group']} {row[metric]:.2f}" for _, row in own.iterrows()), 12)
    sentence = f"By {noun_of(field)}, {title} scores: {scores}. With equal weight for each, {own[metric].mean():.2f}."
    if len(doubtful := own["group"][~own["above_chance"]]):
        sentence += f" It is not shown to be above chance in {listing(doubtful)}."
    return sentence


def _add_pooled_comparison(results: Results, plan: Plan) -> None:
    by_dataset = {}
    for name, scores in results.scores.groupby(DATASET, sort=False):
        table = people_by_pipelines(scores, plan.task.comparable(scores), results.summary)
        by_dataset[str(name)] = table.set_axis(titles(results.summary), axis=1)
    if len(by_dataset) > 1:
        results.tables["over_datasets"] = compare_over_datasets(by_dataset)
        results.answers.append(pooled_sentence(results.over_datasets))


def add_datasets(scored: ScoredPipelines) -> None:
    """Name each person's data set in the tables, and add the tables `datasets`, `by_group` and `over_datasets`."""
    plan = scored.plan
    results = scored.results
    datasets = plan.cohort.datasets
    for name in _TABLES_OF_PEOPLE:
        if datasets and name in results.tables:
            table = results.tables[name] = results.tables[name].copy()
            table.insert(list(table).index("subject"), DATASET, table["subject"].map(datasets))
    for field in grouping_fields(plan):
        rows = scores_by_group(field, plan, scored.held_out.predictions, results.summary)
        if rows["group"].nunique() > 1:
            results.answers.append(_sentence(field, rows, plan.task.metric.name))
        if field == DATASET:
            results.tables["datasets"] = rows.rename(columns={"group": DATASET})
        else:
            results.tables["by_group"] = rows
    if datasets and len(results.summary) > 1:
        _add_pooled_comparison(results, plan)


def add_transfer(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    """Add the table `transfer`, where there are several data sets that one model can take."""
    if len(set(plan.cohort.datasets.values())) < 2 or plan.evaluation.within_people:
        return
    table, notes = transfer_matrix(plan, best, context)
    results.notes += notes
    if len(table):
        results.tables["transfer"] = table
