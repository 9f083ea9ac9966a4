"""All that needs the table of people once the pipelines are scored: the covariates, and the task's further tables."""

from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from ..evaluation.vote import first_pipeline
from ..results import Results
from ..statistics.person_facts import facts_of_people
from ..statistics.summary import by_pipeline
from .beyond_covariates import add_covariates


def add_about_people(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    first = first_pipeline(results.summary)
    predictions = by_pipeline(results.predictions)[first["features"], first["decoder"]]
    facts = facts_of_people(plan.cohort.participants, plan.experiment.settings.data)
    results.tables |= plan.task.further_tables(predictions.reset_index(drop=True), facts, plan.evaluation)
    add_covariates(results, plan, best, context)
