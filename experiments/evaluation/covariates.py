"""`evaluation.covariates` and `adjust`: reading the covariates, and what they change in pipelines and verdicts."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import InputError, choices_hint, listing
from ...features.covariates import Covariates, adjusted
from ..config.pairing import Pipeline
from ..config.sections import Settings
from ..statistics.added_value import judge_added_value
from ..statistics.person_facts import PersonFact, facts_of_people
from ..statistics.verdict import NO_TEST, Verdict
from ..tasks.base import Task


def _checked(fact: PersonFact, subjects: list[str]) -> PersonFact:
    if lacking := [subject for subject in subjects if subject not in fact.values.index]:
        flag = shlex.quote(f"data.exclude.subject={json.dumps(lacking, ensure_ascii=False)}")
        raise InputError(
            f"`evaluation.covariates`: the table of people gives no usable '{fact.name}' for {listing(lacking, 30)}. "
            f"Add it there, or leave them out: --set {flag}"
        )
    if fact.values.nunique() == 1:
        raise InputError(f"`evaluation.covariates`: everyone has the same '{fact.name}'. Remove it.")
    if fact.is_own_word:
        raise InputError(
            f"`evaluation.covariates`: in '{fact.name}', nearly everyone has a word of their own. Give numbers or a "
            "few categories, or remove it."
        )
    return fact.as_meant()


def covariates_of(cohort: Cohort, settings: Settings, task: Task) -> list[PersonFact]:
    """Read the columns that the experiment names, if its task can use them."""
    named = settings.evaluation.covariates
    if not named or not task.allows("covariates"):
        return []
    if cohort.participants is None:
        raise InputError("`evaluation.covariates` needs a table of people. Name it with `data.participants`.")
    facts = {fact.name.casefold(): fact for fact in facts_of_people(cohort.participants, settings.data)}
    chosen = {}
    for name in named:
        key = name.strip().casefold()
        if key not in facts:
            hint = choices_hint(name, [fact.name for fact in facts.values()])
            raise InputError(
                f"`evaluation.covariates`: beside the ids and what is predicted, {cohort.participants.path} has no "
                f"column '{name}'. {hint}"
            )
        chosen[key] = _checked(facts[key].among(cohort.subjects), cohort.subjects)
    return list(chosen.values())


def as_feature(facts: list[PersonFact]) -> Covariates:
    return Covariates.of_table(pd.concat([fact.columns() for fact in facts], axis=1))


def adjusted_pipelines(pipelines: list[Pipeline], facts: list[PersonFact]) -> list[Pipeline]:
    covariates = as_feature(facts)
    return [replace(each, feature=adjusted(each.feature, covariates)) for each in pipelines]


def cautions_on_covariates(settings: Settings, task: Task) -> list[str]:
    evaluation = settings.evaluation
    if evaluation.covariates and not task.allows("covariates"):
        return [f"`evaluation.covariates` changes nothing: {task.unavailable['covariates']}."]
    if evaluation.adjust and not evaluation.covariates:
        return ["`evaluation.adjust` changes nothing: `evaluation.covariates` names nothing to remove."]
    return []


def added_values(task: Task, pipelines: list[pd.DataFrame], facts: list[PersonFact]) -> list[Verdict]:
    """Test, for each pipeline's table of predictions, whether it knows more of the target than the covariates do."""
    numbers = [task.numbers_by_person(predictions) for predictions in pipelines]
    return judge_added_value(numbers[0][0], [scores for _, scores in numbers], facts, task.expected_targets)


def after_removal(verdict: Verdict, added: Verdict) -> Verdict:
    """Let a score of adjusted features stand only if they also add to the covariates.

    What a linear fit leaves of the covariates, or puts in, can give a flexible decoder a score above chance.
    """
    if not verdict.above_chance or added.above_chance:
        return verdict
    if added.test == NO_TEST:
        return replace(verdict, test=NO_TEST, p=np.nan, remark=added.remark)
    remark = "What the removal left of the covariates could give this score, so it must also add to them."
    return replace(verdict, test=added.test, p=added.p).with_remark(remark)
