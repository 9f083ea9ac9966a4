"""Four imagined movements of one hand, from sensors against cortical sources (Edelman et al. 2016)."""

from collections.abc import Callable
from functools import partial

from ...checks.best_pipeline import check_best_pipeline
from ...evaluation.plan import Plan, make_plan
from ...report.chapters.comparison import caveats_of, comparison_chapters
from ...scoring import score_pipelines
from ..base import Study, StudyAnalysis, StudyInputs
from . import report
from .options import ImageryOptions
from .ranking import likeness_table, of_one_decoder, weighted_ranking
from .simulated_cohort import COHORT_FILES, write_cohort


def _analyse(inputs: StudyInputs, plan: Plan) -> StudyAnalysis:
    scored = score_pipelines(plan, inputs.context)
    results = scored.results
    check_best_pipeline(results, plan, scored.best_pipeline, inputs.context)
    for name in results.tables.keys() & {"ranking", "region"}:
        results.tables[name] = of_one_decoder(results.tables[name])
    # The last chapter is on dropped trials, which every study gets at its own end.
    chapters = comparison_chapters(scored, plan)[:-1]
    if "ranking" in results.tables:
        results.tables["ranking"] = weighted_ranking(results.ranking)
        results.tables["map_r2"] = likeness_table(results, plan)
        chapters.append(report.traced_chapter(results.ranking, results.map_r2))
    results.finding = report.finding(scored)
    metrics = {f"{row.features} {row.decoder}": row.balanced_accuracy for row in results.summary.itertuples()}
    return StudyAnalysis(
        results=results,
        cohort=plan.cohort,
        chapters=chapters,
        methods=report.methods(scored),
        metrics=metrics,
        caveats=caveats_of(scored),
    )


def _prepare(inputs: StudyInputs) -> Callable[[], StudyAnalysis]:
    plan = make_plan(inputs.experiment, inputs.survey, inputs.context)
    return partial(_analyse, inputs, plan)


STUDY = Study(options=ImageryOptions, prepare=_prepare, simulate=write_cohort, simulated_files=COHORT_FILES)
