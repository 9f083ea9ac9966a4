"""Several searches of one space, each among its own people, advanced together in rounds."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from ...data.cohort.planning import Cohort, Survey, plan_cohort
from ...data.errors import InputError
from ...data.fingerprint import code_version
from ..config.experiment import Experiment
from ..config.pairing import Pipeline, pair_up
from ..evaluation.context import Context
from .attempt import Attempt, Verdict, try_candidate
from .proposals import Space


@dataclass(frozen=True)
class Search:
    """``held_out`` are the people that it never sees."""

    study: Any
    held_out: list[str]

    def trials(self, before: int) -> list[Any]:
        return sorted(
            (each for each in self.study.get_trials(False) if each.user_attrs["slot"] < before),
            key=lambda each: each.user_attrs["slot"],
        )

    def best(self, before: int) -> Any:
        complete = [each for each in self.trials(before) if each.state == TrialState.COMPLETE]
        return max(complete, key=lambda each: each.value, default=None)


@dataclass
class Candidates:
    """Turns settings into a pipeline and its cohort, planning each preprocessing only once."""

    survey: Survey
    cohorts: dict[str, Cohort] = field(default_factory=dict)

    def build(self, candidate: Experiment) -> tuple[Pipeline, Cohort]:
        settings = candidate.settings
        if (key := settings.preprocess.model_dump_json()) not in self.cohorts:
            self.cohorts[key] = plan_cohort(
                self.survey, settings.data, settings.preprocess, settings.evaluation.within_people
            )
        cohort = self.cohorts[key]
        return pair_up(candidate.features, candidate.decoders, cohort.people[0].layout.sfreq)[0][0], cohort


def _store(search: Search, space: Space, slot: int, params: dict[str, Any], verdict: Verdict) -> None:
    state = TrialState.FAIL if verdict.failure else TrialState.PRUNED if verdict.pruned else TrialState.COMPLETE
    value = None if verdict.failure else float(np.mean(list(verdict.scores.values())))
    facts = {"slot": slot, "scores": verdict.scores, "failure": verdict.failure, "code": code_version()}
    laws = {name: space.distributions[name] for name in params}
    steps = {0: value} if verdict.pruned and value is not None else None
    search.study.add_trial(
        optuna.create_trial(
            state=state, value=value, params=params, distributions=laws, user_attrs=facts, intermediate_values=steps
        )
    )


def _round(searches: list[Search], slots: range, space: Space, candidates: Candidates, context: Context) -> None:
    settings, waiting, attempts = space.experiment.settings, [], []
    for number, search in enumerate(searches):
        history, best = search.trials(slots[0]), search.best(slots[0])
        rival = best.user_attrs["scores"] if best and settings.sweep.prune else {}
        for slot in sorted(set(slots) - {each.user_attrs["slot"] for each in search.trials(slots[-1] + 1)}):
            params = space.propose(history, slot, number)
            try:
                pipeline, cohort = candidates.build(space.candidate(params))
            except InputError as error:
                _store(search, space, slot, params, Verdict({}, failure=str(error)))
                continue
            people = [person for person in cohort.people if person.subject not in search.held_out]
            attempts.append(Attempt(pipeline, people, cohort.classes, settings.evaluation, rival))
            waiting.append((search, slot, params))
    for index, verdict in context.each("", try_candidate, context.cache, attempts):
        search, slot, params = waiting[index]
        _store(search, space, slot, params, verdict)


def advance(searches: list[Search], space: Space, candidates: Candidates, context: Context) -> int:
    """Run what the budgets allow and the journal lacks. Returns the number of trials that every search now has."""
    settings, started, done = space.experiment.settings.sweep, time.monotonic(), 0
    while done < space.n_trials:
        slots = range(done, min(done + settings.batch, space.n_trials))
        is_new = any(len(search.trials(slots[-1] + 1)) <= slots[-1] for search in searches)
        if is_new and done and settings.minutes and time.monotonic() - started > 60 * settings.minutes:
            break
        _round(searches, slots, space, candidates, context)
        done = slots[-1] + 1
        if is_new and (best := searches[-1].best(done)):
            context.say(
                f"Trial {done}/{space.n_trials} of {len(searches)} searches: selection score so far {best.value:.3f}"
            )
    return done
