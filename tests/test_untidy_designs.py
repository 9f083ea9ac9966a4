"""A quick seeded part of the benchmarks on untidy designs and on covariates. docs/statistics.md has the whole."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration.covariates import CURVES, DECODERS, claims_of
from benchmarks.calibration.untidy import FAMILIES, outcomes

ONE_OUT = "leave_one_subject_out"
MIXES = FAMILIES["another mix of classes in each recording"]


def n_findings(family, effect, n_cohorts, scheme=None):
    """Without permutations, and with them."""
    verdicts = islice(outcomes(family, effect, first_seed=0, scheme=scheme), n_cohorts)
    return np.sum([[each.above_chance for each in pair] for pair in verdicts], axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [ONE_OUT, "within_subject"])
def test_offsets_of_recordings_with_other_mixes_are_seldom_a_finding(scheme):
    assert n_findings(MIXES, 0.0, 8, scheme).max() <= stats.binom.ppf(0.975, 8, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_a_strong_effect_is_found_in_every_family(name):
    scheme = "subject_kfold" if name == "one class to a person" else ONE_OUT
    assert n_findings(FAMILIES[name], 8.0, 1, scheme).tolist() == [1, 1]


@pytest.mark.slow
def test_a_signal_that_only_tells_age_beats_chance_and_adds_nothing():
    claims = [claims_of(seed, CURVES["in a curve"], DECODERS["RBF SVM"], effect=0.0) for seed in range(5)]
    assert sum(each.plain for each in claims) >= 3
    assert sum(each.adds for each in claims) <= 1 and sum(each.adjusted for each in claims) <= 1
    assert claims_of(8, CURVES["in a line"], DECODERS["LDA"], effect=5.0).adds
