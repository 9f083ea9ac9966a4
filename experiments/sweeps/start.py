"""Planning a search at a point of its space that can run, wherever that stands in the lists."""

from ...data.cohort.planning import Survey
from ...data.errors import InputError
from ..config.experiment import Experiment
from ..config.space import first_values
from ..evaluation.context import Context
from ..evaluation.plan import Plan, make_plan

_MOST_POINTS = 200


def plan_search(experiment: Experiment, survey: Survey, context: Context) -> Plan:
    """If the first point is refused, change one setting at a time, and go on from each change that alters the refusal.

    Raises the first point's ``InputError`` if no point is found.
    """
    try:
        return make_plan(experiment, survey, context, searched=True)
    except InputError as error:
        first_refusal = error
    refusals = {str(first_refusal)}
    leads = [first_values(experiment.dimensions)]
    tried = list(leads)
    while leads and len(tried) < _MOST_POINTS:
        lead = leads.pop()
        for point in (lead | {each.place: value} for each in experiment.dimensions for value in each.grid()):
            if point in tried:
                continue
            tried.append(point)
            try:
                return make_plan(experiment.at_point(point), survey, context, searched=True)
            except InputError as error:
                if str(error) not in refusals:
                    refusals.add(str(error))
                    leads.append(point)
    raise first_refusal
