"""What a user of an interface would notice, from sliding decisions and the trials that were asked of them."""

import numpy as np
import pandas as pd

_SLACK = 1e-6  # seconds, for rounding


def bits_per_trial(accuracy: float, n_classes: int) -> float:
    """Return the information in a choice among equally likely classes; 0 at chance and below.

    Wolpaw, J. R., Birbaumer, N., McFarland, D. J., Pfurtscheller, G. and Vaughan, T. M. (2002). Brain-computer
    interfaces for communication and control. Clinical Neurophysiology, 113, 767-791.
    """
    if accuracy <= 1 / n_classes:
        return 0.0
    bits = np.log2(n_classes) + accuracy * np.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * np.log2((1 - accuracy) / (n_classes - 1))
    return float(bits)


def true_classes(decisions: pd.DataFrame, trials: pd.DataFrame, rest: str) -> pd.Series:
    """Give each decision the class of the trial that is under way when it is made, or else `rest`."""
    true = pd.Series(rest, index=decisions.index, dtype=object)
    for _, trial in trials.iterrows():
        true[_between(decisions, trial["recording"], trial["cue"], trial["end"])] = trial["true"]
    return true


def _between(decisions: pd.DataFrame, recording: str, after: float, until: float) -> pd.Series:
    times = decisions["time"]
    return (decisions["recording"] == recording) & (times > after + _SLACK) & (times <= until + _SLACK)


def trial_outcomes(decisions: pd.DataFrame, trials: pd.DataFrame, step: float) -> pd.DataFrame:
    """Add each trial's last decision before it is `due`, and the `delay` from its cue until that was right for good."""
    rows = []
    for _, trial in trials.iterrows():
        own = decisions[_between(decisions, trial["recording"], trial["cue"], trial["due"])]
        if own.empty or trial["due"] - own["time"].iloc[-1] > step + _SLACK or own["dropped"].iloc[-1]:
            rows.append({"predicted": None, "delay": np.nan})
            continue
        stays_right = (own["command"] == trial["true"])[::-1].cummin()[::-1]
        rows.append({"predicted": own["predicted"].iloc[-1], "delay": own["time"][stays_right].min() - trial["cue"]})
    return trials.join(pd.DataFrame(rows, index=trials.index))


def false_activations(decisions: pd.DataFrame, rest: str) -> int:
    """Count the commands that begin during rest. One that lingers from a trial is not counted."""
    decided = decisions[decisions["dropped"] == ""]
    before = decided.groupby("recording")["command"].shift(fill_value=rest)
    begins = (decided["command"] != rest) & (decided["command"] != before)
    return int((begins & (decided["true"] == rest)).sum())


def seconds_per_trial(trials: pd.DataFrame) -> float:
    """Return the mean time from one cue to the next within a recording, pauses included."""
    return float(trials.groupby("recording")["cue"].diff().mean())
