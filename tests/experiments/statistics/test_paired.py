import numpy as np
import pytest
from scipy import stats

from neurofold.experiments.statistics.paired import normality_guided_test


def test_normal_differences_get_the_t_test_and_skewed_ones_wilcoxon():
    normal = 0.4 + stats.norm.ppf(np.linspace(0.05, 0.95, 12))
    skewed = np.exp(2 * normal) - 1
    found = [normality_guided_test(each, np.zeros(12)) for each in (normal, skewed)]
    assert [each["test"] for each in found] == ["t", "Wilcoxon"]
    expected = [stats.ttest_1samp(normal, 0).pvalue, stats.wilcoxon(skewed).pvalue]
    assert [each["p"] for each in found] == pytest.approx(expected)
