"""Every check of the best pipeline, added to the results."""

import pandas as pd

from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from ..evaluation.preparation import failure_text
from ..evaluation.vote import first_pipeline
from ..results import Results
from ..statistics.summary import titles
from .about_people import add_about_people
from .alignment_harm import alignment_note, alignment_table, can_be_checked
from .controls import run_controls
from .curves import requested_curves, seen_curve
from .explain import explain
from .eye_removal import removal_notes, removed_table
from .ranking_curve import ranking_curves
from .time_curve import time_curve


def _explanations(results: Results, best: Pipeline) -> list[str]:
    """For each row of the summary, which of `weights` and `importance` holds its explanation, if either does."""
    kinds = {}
    for kind in ("weights", "importance"):
        if kind in results.tables:
            kinds |= dict.fromkeys(titles(results.tables[kind]), kind)
    # A search's row does not bear the name of the pipeline that it chose.
    named = titles(results.summary).mask(results.summary.index == first_pipeline(results.summary).name, best.title)
    return [kinds.get(title, "") for title in named]


def check_best_pipeline(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    """Add the controls, curves and explanations. One that fails costs nothing but itself."""
    settings = plan.experiment.settings.evaluation
    found = {}
    results.tables["controls"], warnings = run_controls(plan, best, first_pipeline(results.summary), context)
    add_about_people(results, plan, best, context)
    points, notes = requested_curves(plan, best, context)
    points = time_curve(results, plan, best, context) + points
    points += seen_curve(plan, best, results.predictions, context)
    results.warnings = warnings + results.warnings
    results.notes = results.notes + notes
    if "unlabelled" in settings.curves and can_be_checked(plan, best.feature):
        try:
            results.tables["alignment"] = alignment_table(plan, best, context)
            results.notes.append(alignment_note(results.alignment, best))
        except Exception as error:
            results.notes.append(f"Alignment could not be tried with classes at 2:1: {failure_text(error)}")
    if plan.experiment.settings.preprocess.eyes:
        results.tables["eyes"] = removed_table(plan.cohort.people, context.cache)
        results.notes += removal_notes(plan.cohort.people, results.eyes)
    working = [each for each in plan.pipelines if each.title not in results.failures]
    best_first = sorted(working, key=lambda each: each is not best)
    ranked, notes = ranking_curves(plan, working, context)
    results.notes += notes
    for pipeline in best_first:
        wanted = settings.explain == "all" or (settings.explain == "best" and pipeline is best)
        curve = ranked.get(pipeline.names, [])
        try:
            tables = explain(plan, pipeline, context, with_importance=wanted) if wanted or curve else {}
        except Exception as error:
            results.notes.append(f"What {pipeline.title} used could not be traced: {failure_text(error)}")
            continue
        points += curve
        for name, table in tables.items():
            if wanted or name in ("ranking", "region"):
                found.setdefault(name, []).append(table)
    results.tables |= {name: pd.concat(tables, ignore_index=True) for name, tables in found.items()}
    results.summary["explained_by"] = _explanations(results, best)
    if points:
        results.tables["curves"] = pd.DataFrame(points)
