"""When in the trial the classes differ: the tables `waveforms` and `generalisation`, added to the results."""

from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.failures import failure_text
from ..evaluation.plan import Plan
from ..results import Results
from .generalisation import generalisation_matrix
from .waveforms import mean_waveforms, reads_waveforms

_FEWEST_WINDOWS_TO_READ = 5


def _add_generalisation(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    matrix = results.tables["generalisation"] = generalisation_matrix(plan, best, context)
    if (count := matrix["train_time"].nunique()) < _FEWEST_WINDOWS_TO_READ:
        results.notes.append(f"The generalisation curve has only {count} windows. Lower `evaluation.time_window`.")


def add_time_courses(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    """One that fails costs nothing but itself."""
    settings = plan.experiment.settings.evaluation
    if settings.explain != "none" and reads_waveforms(plan):
        try:
            results.tables["waveforms"] = mean_waveforms(plan, context)
        except Exception as error:
            results.notes.append(f"The mean waveforms could not be drawn: {failure_text(error).rstrip('.')}.")
    if "generalisation" in settings.curves:
        try:
            _add_generalisation(results, plan, best, context)
        except Exception as error:
            results.notes.append(f"The generalisation curve could not be drawn: {failure_text(error).rstrip('.')}.")
