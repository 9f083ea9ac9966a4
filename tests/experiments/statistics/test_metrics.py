import pytest
from scipy import stats

from neurofold.experiments.statistics.metrics import bits_per_trial


def test_bits_are_the_mutual_information_when_errors_are_spread_evenly():
    assert bits_per_trial(0.7, 4) == pytest.approx(2 - stats.entropy([0.7, 0.1, 0.1, 0.1], base=2))
