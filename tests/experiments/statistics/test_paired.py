import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neurofold.experiments.statistics.paired import against_best, normality_guided_test


def test_leads_over_several_pipelines_are_corrected_together():
    comparisons = pd.DataFrame({"first": "best", "n_subjects": 12, "p_sign_flip": [0.04, 0.001, 0.03]})
    columns = against_best(comparisons, "best")
    assert columns["p_against_best"][1:] == pytest.approx([0.06, 0.003, 0.06])
    assert list(columns["ties_with_best"]) == [True, True, False, True]


def test_normal_differences_get_the_t_test_and_skewed_ones_wilcoxon():
    normal = 0.4 + stats.norm.ppf(np.linspace(0.05, 0.95, 12))
    skewed = np.exp(2 * normal) - 1
    found = [normality_guided_test(each, np.zeros(12)) for each in (normal, skewed)]
    assert [each["test"] for each in found] == ["t", "Wilcoxon"]
    expected = [stats.ttest_1samp(normal, 0).pvalue, stats.wilcoxon(skewed).pvalue]
    assert [each["p"] for each in found] == pytest.approx(expected)
