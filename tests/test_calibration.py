"""A quick seeded part of the calibration benchmark. docs/statistics.md has the whole."""

import pytest
from scipy import stats

from benchmarks.calibration.confounds import CONTROL_OF, REFERENCES, SCHEMES, flagged_controls, is_judged_rightly
from benchmarks.calibration.designs import ROWS

N_NULL = 40


@pytest.mark.slow
def test_noise_is_seldom_a_finding_and_an_effect_mostly_is():
    (row,) = [each for each in ROWS if each.name == "1 person, 30 targets among 300"]
    assert row.count_claims(0.0, N_NULL, first_seed=0) <= stats.binom.ppf(0.975, N_NULL, 0.05)
    assert row.count_claims(1.5 * row.effect, 4, first_seed=N_NULL) >= 3


@pytest.mark.parametrize(("number", "confound"), list(enumerate(CONTROL_OF, 1)))
@pytest.mark.slow
def test_a_planted_confound_is_flagged_and_clean_data_are_not(number, confound):
    reference = list(REFERENCES)[number % len(REFERENCES)]
    scheme = SCHEMES[2 * number % len(SCHEMES)]
    assert is_judged_rightly(confound, flagged_controls(confound, reference, scheme, seed=number))
