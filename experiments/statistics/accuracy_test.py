"""The test of balanced accuracy against chance that needs no permutations, and its interval."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from .dependence import each_on_its_own, is_compared, is_split_by_folds, log_arrangements, with_blocks, with_units
from .guessing import Answers, leads_over_guessing, shared_training_factor
from .intervals import effective_trials, wilson_interval
from .verdict import LEVEL, NO_INTERVAL, NO_TEST, Verdict, independent_pipelines, p_of_luckiest

PEOPLE_TEST = "corrected t test over people"
TRIALS_TEST = "corrected z test over trials"
ONE_CLASS_EACH_TEST = "corrected z test over people"
_CLEAR_LEVEL = 0.001
_NOTABLE_GAIN = 0.02  # of balanced accuracy, from the recordings alone
_SPLIT = (
    "The classes come in blocks or recordings that the folds split, so drift alone could give the score. Hold out "
    "whole runs, sessions or people; or, if the trials were sorted by class, give them in the order recorded."
)


@dataclass(frozen=True)
class _Design:
    """Which answers a test can use, and what it must say of that."""

    answers: Answers
    is_tested: np.ndarray
    remark: str = ""
    against_shuffles: str = ""
    has_split_units: bool = False


def _variance_of_mean(values: pd.Series, from_trials: float, between_factor: float) -> tuple[float, float]:
    """Take the spread between people, but never less than their trials alone would give: a few can agree by luck.

    Also returns Satterthwaite's degrees of freedom, as only the excess over the trials is estimated from the people.
    """
    n_people = len(values)
    if n_people == 1:
        return from_trials, np.inf
    from_people = between_factor * float(np.var(values, ddof=1)) / n_people
    if from_people <= from_trials:
        return from_trials, np.inf
    return from_people, (n_people - 1) * (from_people / (from_people - from_trials)) ** 2


def _interval(answers: Answers, from_trials: float, between_factor: float, n_choices: float) -> tuple[float, float]:
    """Give Wilson's interval for as many trials as the test's variance stands for, wider where people differ."""
    people = answers.by_person()
    score, chance = people.mean()
    n_trials = effective_trials(answers.codes, answers.people)
    if from_trials > 0 and 0 < chance < 1:
        n_trials = min(n_trials, chance * (1 - chance) / from_trials)
    quantile = (1 - LEVEL / 2) ** (1 / n_choices)
    low, high = wilson_interval(score, n_trials, float(stats.norm.ppf(quantile)))
    variance, degrees_of_freedom = _variance_of_mean(people["score"], score * (1 - score) / n_trials, between_factor)
    if np.isinf(degrees_of_freedom):
        return low, high
    reach = np.sqrt(variance) * stats.t.ppf(quantile, min(degrees_of_freedom, 1e6))
    return float(max(min(low, score - reach), 0)), float(min(max(high, score + reach), 1))


def _why_untestable(design: _Design) -> str:
    trials = design.answers.trials
    tested = np.flatnonzero(design.is_tested)
    units = tested[np.unique(trials["exchanged"].to_numpy()[tested], return_index=True)[1]]
    if len(units) == 0 and design.has_split_units:
        return _SPLIT
    if len(units) == 0:
        return "No one was tested on two classes. Check `evaluation.test_where`."
    log_count = log_arrangements(design.answers.codes[units], trials["stratum"].to_numpy()[units])
    if log_count >= -np.log10(LEVEL) - 1e-9:
        return ""
    return (
        f"The classes can be arranged in only {round(10**log_count)} ways among the trials, blocks, recordings or "
        "people that can be compared, so luck could give any score. More people or recordings would help."
    )


def _leads(design: _Design) -> pd.DataFrame:
    """Give the leads of the tested units. Where some are split, the others carry all of the weight."""
    if design.has_split_units:
        return leads_over_guessing(design.answers.only(design.is_tested))
    return leads_over_guessing(design.answers)


def _gain_remark(score: float, chance: float, lead: float) -> str:
    from_recordings = score - lead
    if abs(from_recordings - chance) < _NOTABLE_GAIN:
        return ""
    return (
        f"The recordings hold different mixes of classes, which by itself gives these answers {from_recordings:.2f}. "
        "The test counts only the lead over that."
    )


def _verdict(design: _Design, leads: pd.DataFrame | None, within_people: bool, n_choices: float) -> Verdict:
    answers = design.answers
    scores = answers.by_person()
    score, chance = scores.mean()
    untested = Verdict(NO_TEST, np.nan, NO_INTERVAL, _why_untestable(design), score, chance)
    if leads is None:
        return replace(untested, against_shuffles="no test suits the design")
    people = leads.groupby("subject")[["lead", "variance"]].sum()
    n_people = len(people)
    shared_training = shared_training_factor(len(np.unique(answers.codes)))
    from_trials = shared_training * people["variance"].mean() / n_people
    between_factor = shared_training
    if within_people:
        between_factor = 1.0
    interval = NO_INTERVAL
    if not design.has_split_units:
        interval = _interval(answers, from_trials, between_factor, n_choices)
    if untested.remark:
        return replace(untested, interval=interval, against_shuffles="no test suits the design")
    variance, degrees_of_freedom = _variance_of_mean(people["lead"], from_trials, between_factor)
    p = 1.0
    if variance > 1e-20:
        p = p_of_luckiest(people["lead"].mean() / np.sqrt(variance), degrees_of_freedom, n_choices)
    far = stats.norm.isf(_CLEAR_LEVEL / (n_people * n_choices)) * np.sqrt(shared_training * people["variance"])
    test = PEOPLE_TEST
    if n_people == 1:
        test = TRIALS_TEST
    n_clear = int((people["lead"] > far + 1e-9).sum())
    verdict = Verdict(test, p, interval, design.remark, score, chance, n_clear, design.against_shuffles)
    if design.has_split_units:
        return verdict
    return verdict.with_remark(_gain_remark(score, chance, people["lead"].sum() / len(scores)))


def _verdicts(designs: list[_Design], within_people: bool) -> list[Verdict]:
    leads = {number: _leads(design) for number, design in enumerate(designs) if design.is_tested.any()}
    n_choices = 1.0
    if len(leads) > 1:
        by_unit = pd.concat([each.set_index(["subject", "trial"])["lead"] for each in leads.values()], axis=1)
        n_choices = independent_pipelines(by_unit.fillna(0).to_numpy())
    return [_verdict(design, leads.get(number), within_people, n_choices) for number, design in enumerate(designs)]


def _design_of(predictions: pd.DataFrame) -> _Design:
    trials = with_blocks(with_units(predictions))
    answers = Answers.of_predictions(trials)
    is_whole = ~is_split_by_folds(trials)
    is_tested = is_whole.copy()
    is_tested[is_whole] = is_compared(trials[is_whole])
    if not is_whole.all():
        remark = ""
        if is_tested.any():
            remark = (
                "The folds split blocks of one class, which drift alone can give away, so the test covers only the "
                f"other {is_tested.sum()} of {len(trials)} trials. They score "
                f"{answers.only(is_tested).by_person()['score'].mean():.2f}."
            )
        return _Design(answers, is_tested, remark, "the folds split blocks", has_split_units=True)
    if not (trials["in_block"].any() or (trials["level"] != "unit").all()):
        return _Design(answers, is_tested)
    remark = ""
    if trials["exchanged"].nunique() < len(trials.drop_duplicates(["subject", "part", "unit"])):
        remark = f"The trials come in {trials['exchanged'].nunique()} blocks of one class, which the test allows for."
    if trials["in_block"].any():
        return _Design(answers, is_tested, remark, "they break up the blocks")
    return _Design(answers, is_tested, remark)


def judge_trials(pipelines: list[pd.DataFrame], within_people: bool) -> list[Verdict]:
    """Test each pipeline's predictions of trials, which are given as `dependence` takes them, with their `fold`."""
    return _verdicts([_design_of(predictions) for predictions in pipelines], within_people)


def judge_answers(rivals: list[Answers]) -> list[Verdict]:
    """Test answers to trials that, with nothing to find, any order within a person would have suited as well."""
    designs = []
    for answers in rivals:
        trials = each_on_its_own(answers.trials)
        designs.append(_Design(replace(answers, trials=trials), is_compared(trials)))
    return _verdicts(designs, within_people=True)


def judge_people(pipelines: list[pd.DataFrame]) -> list[Verdict]:
    """Test each pipeline's predictions of people who each have one class, as one person's trials are tested."""
    rivals = [Answers.of_predictions(people.assign(subject="", trial=people["subject"])) for people in pipelines]
    verdicts = []
    for verdict in judge_answers(rivals):
        test = verdict.test.replace(TRIALS_TEST, ONE_CLASS_EACH_TEST)
        verdicts.append(replace(verdict, test=test, n_clear_people=0))
    return verdicts
