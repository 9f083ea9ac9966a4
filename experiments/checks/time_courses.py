"""When in the trial the classes differ: waveforms, rhythms and generalisation, added to the results."""

from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.failures import failure_text
from ..evaluation.plan import Plan
from ..results import Results
from ..statistics.rare_classes import rare_class
from .clusters import add_clusters
from .generalisation import generalisation_by_person, generalisation_matrix
from .rhythms import class_rhythms, reads_rhythms
from .waveforms import mean_waveforms, reads_waveforms

_FEWEST_WINDOWS_TO_READ = 5


def generalisation_score(results: Results) -> tuple[str, float]:
    """The column that is drawn and tested, and its chance."""
    if rare_class(results.predictions):
        return "roc_auc", 0.5
    return "balanced_accuracy", results.summary["chance"].iloc[0]


def _add_generalisation(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    by_person = generalisation_by_person(plan, best, context)
    matrix = generalisation_matrix(by_person, plan.fold_sets)
    times = matrix["train_time"].unique()
    score, chance = generalisation_score(results)
    scores = by_person.pivot(index="subject", columns=["train_time", "test_time"], values=score).sort_index(axis=1)
    leads = scores.to_numpy().reshape(-1, len(times), len(times)) - chance
    matrix["cluster_p"] = add_clusters(results, plan, "generalisation", score, leads, times).ravel()
    results.tables |= {"generalisation": matrix, "generalisation_by_person": by_person}
    if len(times) < _FEWEST_WINDOWS_TO_READ:
        results.notes.append(f"The generalisation curve has only {len(times)} windows. Lower `evaluation.time_window`.")


def add_time_courses(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    """One that fails costs nothing but itself."""
    settings = plan.experiment.settings.evaluation
    if settings.explain != "none" and reads_waveforms(plan):
        try:
            results.tables["waveforms"] = mean_waveforms(plan, context)
        except Exception as error:
            results.notes.append(f"The mean waveforms could not be drawn: {failure_text(error).rstrip('.')}.")
    if settings.explain != "none" and reads_rhythms(plan):
        try:
            results.tables |= class_rhythms(plan, context)
        except Exception as error:
            results.notes.append(f"The classes' spectra could not be drawn: {failure_text(error).rstrip('.')}.")
    if "generalisation" in settings.curves:
        try:
            _add_generalisation(results, plan, best, context)
        except Exception as error:
            results.notes.append(f"The generalisation curve could not be drawn: {failure_text(error).rstrip('.')}.")
