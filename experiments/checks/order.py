"""How well the class can be told with no signal at all: from the recording, or from the sequence of trials."""

import numpy as np
import pandas as pd

from ...data.errors import InputError


def _scores(trials: pd.DataFrame, votes: np.ndarray, codes: np.ndarray) -> pd.DataFrame:
    """Each trial is given to the class with the most votes; a tie shares the credit."""
    winners = np.isclose(votes, votes.max(axis=1, keepdims=True))
    credited = trials.assign(credit=winners[np.arange(len(codes)), codes] / winners.sum(axis=1))
    recalls = credited.groupby(["subject", "label"])["credit"].mean()
    return pd.DataFrame(
        {"balanced_accuracy": recalls.groupby("subject").mean(), "n_trials": trials.groupby("subject").size()}
    )


def _totals(members: np.ndarray, trials: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """For each trial, the class counts among the trials that share ``keys`` with it."""
    return pd.DataFrame(members).groupby([trials[key].to_numpy() for key in keys]).transform("sum").to_numpy()


def run_order_scores(trials: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """A trial gets the class that is most over-represented among the other trials of its recording."""
    if trials.groupby("subject")["part"].nunique().max() < 2:
        raise InputError("each person has one recording")
    codes = pd.factorize(trials["label"])[0]
    members = np.eye(codes.max() + 1)[codes]
    in_run = _totals(members, trials, ["subject", "part"]) - members
    in_person = _totals(members, trials, ["subject"]) - members
    # Leaving a trial out always tips a balanced run against it, so small leads count as ties.
    expected = in_person * in_run.sum(axis=1, keepdims=True) / np.maximum(in_person.sum(axis=1, keepdims=True), 1)
    votes = np.where(in_run - expected > 1, in_run / np.maximum(in_person, 1), 0)
    return _scores(trials, votes, codes), "the class from the recording alone"


def trial_order_scores(trials: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The better of two guesses: the class of the trial before, or what other people had at the same place."""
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
    guesses = {
        "the class of the trial before": _scores(trials, before.to_numpy(), codes),
        "the class that other people had at the same place": _scores(trials, np.where(lead > 1.5, lead, 0), codes),
    }
    note = max(guesses, key=lambda name: guesses[name]["balanced_accuracy"].mean())
    return guesses[note], note
