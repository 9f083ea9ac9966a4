"""Delay, false activations and bits, on decisions that are written out."""

import numpy as np
import pandas as pd
import pytest

from neurofold.experiments.causal.interface_measures import (
    bits_per_trial,
    false_activations,
    trial_outcomes,
    true_classes,
)

TRIALS = pd.DataFrame(
    {"recording": "a", "cue": [2, 10, 20], "due": [6, 13, 23], "end": [6, 13, 23], "true": list("LRL")}
)
# Seconds 1 to 14. The first trial is right at 3 s, and for good from 5 s. Its command lingers until 7 s.
COMMANDS = list("--LRLLL-RLLLL-")
DECISIONS = pd.DataFrame(
    {"recording": "a", "time": np.arange(1.0, 15), "predicted": COMMANDS, "command": COMMANDS, "dropped": ""}
)


def test_a_delay_runs_until_the_decision_is_right_for_good():
    outcomes = trial_outcomes(DECISIONS, TRIALS, step=1)
    np.testing.assert_array_equal(outcomes["delay"], [3, np.nan, np.nan])
    assert outcomes["predicted"].fillna("none").tolist() == ["L", "L", "none"]


def test_only_commands_that_begin_in_rest_are_false_activations():
    true = true_classes(DECISIONS, TRIALS, rest="-")
    assert "".join(true) == "--LLLL----RRR-"
    assert false_activations(DECISIONS.assign(true=true), rest="-") == 2


def test_bits_follow_the_entropy_of_the_errors():
    assert bits_per_trial(1, 4) == 2 and bits_per_trial(0.2, 2) == 0
    assert bits_per_trial(0.9, 2) == pytest.approx(0.531, abs=1e-3)
