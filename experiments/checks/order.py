"""How well the class can be told with no signal at all: from the recording, or from the sequence of trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.ndimage import convolve1d

from ...data.errors import InputError
from ..statistics.accuracy_test import judge_answers
from ..statistics.guessing import Answers
from ..statistics.verdict import Verdict

_LONGEST_PERIOD = 100
_PERIOD_LEVEL = 0.01
_NEIGHBOURS_EACH_SIDE = 10


@dataclass(frozen=True)
class _Guess:
    """``votes`` is ``(n_trials, n_classes)``, and ``note`` says what they go by."""

    votes: np.ndarray
    note: str


def _best_of(guesses: list[_Guess], trials: pd.DataFrame, codes: np.ndarray) -> tuple[Verdict, str]:
    """Test the guesses as pipelines are tested. A trial gets the class with the most votes; a tie shares the hit."""
    rivals = []
    for guess in guesses:
        winners = np.isclose(guess.votes, guess.votes.max(axis=1, keepdims=True))
        rivals.append(Answers(trials.assign(true=codes), codes, winners / winners.sum(axis=1, keepdims=True)))
    verdicts = judge_answers(rivals)
    best = int(np.argmax([each.score for each in verdicts]))
    return verdicts[best], guesses[best].note


def _totals(members: np.ndarray, trials: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """For each trial, the class counts among the trials that share ``keys`` with it."""
    return pd.DataFrame(members).groupby([trials[key].to_numpy() for key in keys]).transform("sum").to_numpy()


def judge_run_order(trials: pd.DataFrame) -> tuple[Verdict, str]:
    """Give a trial the class that is most over-represented among the other trials of its recording."""
    if trials.groupby("subject")["part"].nunique().max() < 2:
        raise InputError("each person has one recording")
    codes = pd.factorize(trials["label"])[0]
    members = np.eye(codes.max() + 1)[codes]
    in_run = _totals(members, trials, ["subject", "part"]) - members
    in_person = _totals(members, trials, ["subject"]) - members
    # Leaving a trial out always tips a balanced run against it, so small leads count as ties.
    expected = in_person * in_run.sum(axis=1, keepdims=True) / np.maximum(in_person.sum(axis=1, keepdims=True), 1)
    votes = np.where(in_run - expected > 1, in_run / np.maximum(in_person, 1), 0)
    return _best_of([_Guess(votes, "the class from the recording alone")], trials, codes)


def _codes_before(trials: pd.DataFrame, codes: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """``(n_lags, n_trials)``: the class so many places earlier in the recording, or -1. Dropped trials keep a place."""
    recordings = trials.groupby(["subject", "part"]).ngroup().to_numpy()
    places = trials["position"].to_numpy() + lags.max()
    sequences = np.full((recordings.max() + 1, places.max() + 1), -1)
    sequences[recordings, places] = codes
    return sequences[recordings, places - lags[:, None]]


def _periodic_guess(trials: pd.DataFrame, codes: np.ndarray) -> list[_Guess]:
    """The class of one period earlier, if the order repeats far better than luck would at any of the periods tried."""
    periods = np.arange(2, _LONGEST_PERIOD + 1)
    earlier = _codes_before(trials, codes, periods)
    n_compared = (earlier >= 0).sum(axis=1)
    is_tried = n_compared >= len(trials) / 3
    if not is_tried.any():
        return []
    in_class = trials.groupby(["subject", "part", "label"])["label"].transform("size")
    in_recording = trials.groupby(["subject", "part"])["label"].transform("size")
    by_luck = ((in_class - 1) / (in_recording - 1)).mean()
    log_p = np.where(is_tried, stats.binom.logsf((earlier == codes).sum(axis=1) - 1, n_compared, by_luck), 0)
    best = log_p.argmin()
    if log_p[best] > np.log(_PERIOD_LEVEL / is_tried.sum()):
        return []
    votes = earlier[best][:, None] == np.arange(codes.max() + 1)
    return [_Guess(votes.astype(float), f"the class of {periods[best]} trials before")]


def _neighbours_guess(trials: pd.DataFrame, members: np.ndarray) -> _Guess:
    """The class with the largest share of its trials among the neighbours. It follows a slow shift."""
    votes = np.zeros_like(members)
    for rows in trials.groupby(["subject", "part"]).indices.values():
        own = members[rows]
        near = convolve1d(own, np.ones(2 * _NEIGHBOURS_EACH_SIDE + 1), axis=0, mode="constant")
        # Taking the trial out of its class's total as well would break every tie in its favour.
        votes[rows] = (near - own) / np.maximum(own.sum(axis=0), 1)
    return _Guess(votes, "the class that is commonest nearby")


def judge_trial_order(trials: pd.DataFrame) -> tuple[Verdict, str]:
    """Take the best guess at the class: from the trial before, the neighbours, one period before, or other people."""
    mixed = trials.groupby(["subject", "part"])["label"].transform("nunique") > 1
    trials = trials[mixed.to_numpy()].drop_duplicates(["subject", "part", "unit"])
    if trials.empty:
        raise InputError("no recording holds more than one class")
    codes = pd.factorize(trials["label"])[0]
    members = np.eye(codes.max() + 1)[codes]
    recordings = [trials["subject"].to_numpy(), trials["part"].to_numpy()]
    before = pd.DataFrame(members).groupby(recordings).shift(fill_value=0)
    others = members.sum(axis=0) - _totals(members, trials, ["subject"])
    same_place = _totals(members, trials, ["part", "position"]) - members
    expected = others / np.maximum(others.sum(axis=1, keepdims=True), 1) * same_place.sum(axis=1, keepdims=True)
    # A majority that chance could give is a tie; otherwise luck alone would move everyone's score together.
    lead = (same_place - expected) / np.sqrt(expected * (1 - 1 / members.shape[1]) + 1e-9)
    guesses = [
        _Guess(before.to_numpy(), "the class of the trial before"),
        _Guess(np.where(lead > 1.5, lead, 0), "the class that other people had at the same place"),
        _neighbours_guess(trials, members),
        *_periodic_guess(trials, codes),
    ]
    return _best_of(guesses, trials, codes)
