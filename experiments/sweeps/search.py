"""Several searches of one space, each among its own people, advanced together in rounds."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from ...data.cohort.planning import Cohort, Survey
from ...data.errors import InputError
from ...data.fingerprint import code_version
from ..config.experiment import Experiment
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.failures import PassingFailure, failure_text
from ..evaluation.plan import cohort_and_task, may_keep_own_caps, pipelines_for
from ..evaluation.splits.schemes import scheme_of
from ..tasks.base import Task
from .attempt import Attempt, Outcome, try_candidate
from .journal import standing_trials
from .proposals import Space


@dataclass(frozen=True)
class Search:
    """``held_out`` are the people that it never sees.

    ``unlucky`` holds, by slot, the trials that the machine failed. They stay out of the journal, to be tried again.
    """

    study: Any
    held_out: list[str]
    unlucky: dict[int, Any] = field(default_factory=dict)

    def trials(self, before: int) -> list[Any]:
        by_slot = standing_trials(self.study) | self.unlucky
        return [by_slot[slot] for slot in sorted(by_slot) if slot < before]

    def best(self, before: int) -> Any:
        complete = [each for each in self.trials(before) if each.state == TrialState.COMPLETE]
        return max(complete, key=lambda each: each.value, default=None)


@dataclass
class Candidates:
    """Turns settings into a pipeline with its cohort and task, planning each preprocessing only once."""

    survey: Survey
    cohorts: dict[tuple[str, bool], tuple[Cohort, Task]] = field(default_factory=dict)

    def build(self, candidate: Experiment) -> tuple[Pipeline, Cohort, Task]:
        key = (candidate.settings.preprocess.model_dump_json(), may_keep_own_caps(candidate))
        if key not in self.cohorts:
            self.cohorts[key] = cohort_and_task(candidate, self.survey)
        cohort, task = self.cohorts[key]
        pipelines, _ = pipelines_for(candidate, cohort, task)
        return pipelines[0], cohort, task


def _state_of(outcome: Outcome) -> TrialState:
    if outcome.failure:
        return TrialState.FAIL
    return TrialState.PRUNED if outcome.pruned else TrialState.COMPLETE


def _store(search: Search, space: Space, slot: int, params: dict[str, Any], outcome: Outcome) -> None:
    state = _state_of(outcome)
    value = None if outcome.failure else float(np.mean(list(outcome.scores.values())))
    batch = space.experiment.settings.sweep.batch
    may_pass = isinstance(outcome.failure, PassingFailure)
    facts = {
        "slot": slot,
        "next_round": (slot // batch + 1) * batch,
        "scores": outcome.scores,
        "failure": f"{outcome.failure} (The same command tries it again.)" if may_pass else outcome.failure,
        "from_settings": bool(outcome.failure) and not may_pass,
        "code": code_version(),
    }
    distributions = {name: space.distributions[name] for name in params}
    steps = {0: value} if outcome.pruned and value is not None else None
    trial = optuna.create_trial(
        state=state,
        value=value,
        params=params,
        distributions=distributions,
        user_attrs=facts,
        intermediate_values=steps,
    )
    if may_pass:
        search.unlucky[slot] = trial
    else:
        search.study.add_trial(trial)


def _round(searches: list[Search], slots: range, space: Space, candidates: Candidates, context: Context) -> None:
    settings = space.experiment.settings
    waiting = []
    attempts = []
    for number, search in enumerate(searches):
        history = search.trials(before=slots.start)
        best = search.best(before=slots.start)
        rival = best.user_attrs["scores"] if best and settings.sweep.prune else {}
        tried = {each.user_attrs["slot"]: each.params for each in search.trials(before=slots.stop)}
        for slot in sorted(set(slots) - set(tried)):
            params = space.propose(history, [tried[earlier] for earlier in tried if earlier < slot], slot, number)
            if params is None:
                break
            tried[slot] = params
            try:
                pipeline, cohort, task = candidates.build(space.candidate(params))
            except InputError as error:
                _store(search, space, slot, params, Outcome({}, failure=failure_text(error)))
                continue
            people = [person for person in cohort.people if person.subject not in search.held_out]
            attempt = Attempt(
                pipeline=pipeline,
                people=people,
                task=task,
                scheme=scheme_of(settings.evaluation),
                rival=rival,
                features_recur=all(each.place[0] == "decoders" for each in space.experiment.dimensions),
            )
            attempts.append(attempt)
            waiting.append((search, slot, params))
    for index, outcome in context.each("", try_candidate, context.cache, attempts):
        search, slot, params = waiting[index]
        _store(search, space, slot, params, outcome)


def _lacks_trials(search: Search, space: Space, wanted: int) -> bool:
    trials = search.trials(before=wanted)
    return len(trials) < wanted and not space.is_covered_by([each.params for each in trials])


def advance(searches: list[Search], space: Space, candidates: Candidates, context: Context) -> int:
    """Run what the budgets allow and the journal lacks. Returns how much of the budget of trials is spent."""
    settings = space.experiment.settings.sweep
    started = time.monotonic()
    done = 0
    while done < space.n_trials:
        slots = range(done, min(done + settings.batch, space.n_trials))
        is_new = any(_lacks_trials(search, space, slots.stop) for search in searches)
        if is_new and done and settings.minutes and time.monotonic() - started > 60 * settings.minutes:
            break
        _round(searches, slots, space, candidates, context)
        done = slots.stop
        if is_new and (best := searches[-1].best(done)):
            context.say(
                f"Trial {done}/{space.n_trials} of {len(searches)} searches: selection score so far {best.value:.3f}"
            )
    return done
