"""The chapter on what the signal adds to the covariates."""

from functools import partial

from ...evaluation.plan import Plan
from ...results import Results
from .. import figures
from ..page import Chapter, Plate, Table

_TITLE = "Beyond the covariates"


def covariates_chapter(results: Results, plan: Plan) -> Chapter:
    if "covariates" not in results.tables:
        return Chapter(_TITLE)
    table = results.covariates
    metric = plan.task.metric
    names = ", ".join(fact.name for fact in plan.covariates)
    caption = (
        f"{table['features'].iloc[0]} + {table['decoder'].iloc[0]} on the same folds, given the covariates ({names}), "
        "the signal, or both. The test does not compare these scores. It asks whether, among people with like "
        "covariates, the signal's held-out predictions still follow the truth; partial r says how closely."
    )
    intervals = table[[metric.name, "ci_low", "ci_high"]].to_numpy().tolist()
    no_dots = {name: [] for name in table["input"]}
    draw = partial(figures.dots_and_means, no_dots, intervals, metric.label, results.summary["chance"].iloc[0])
    plate = Plate("covariates", "Each score with its 95% interval. The dashed line is chance.", draw)
    return Chapter(_TITLE, [Table(caption, table.drop(columns=["features", "decoder"])), plate])


def covariate_sentences(plan: Plan) -> list[str]:
    """Word the methods."""
    if not plan.covariates:
        return []
    names = ", ".join(fact.name for fact in plan.covariates)
    sentences = [
        f"Whether the signal added to the covariates ({names}) was tested by the covariance of two residuals (Shah and "
        "Peters 2020): of the targets and of the held-out predictions, each after a spline regression on the "
        "covariates. Its variance was doubled for the training data that folds share."
    ]
    if plan.evaluation.adjust:
        sentences.append(
            "Each feature's linear fit on the covariates was estimated on the fold's training people and subtracted "
            "(Snoek et al. 2019). A score counted as above chance only if it also passed that test."
        )
    return sentences
