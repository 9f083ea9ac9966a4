import numpy as np
import pandas as pd

from neurofold.experiments.statistics.accuracy_test import judge_trials


def test_people_who_nearly_agree_are_no_surer_than_their_trials_allow():
    """0.54, 0.54 and 0.52 of 100 trials each. Their spread alone would give p = 0.02."""
    true = np.random.default_rng(0).permutation(np.arange(100) % 2)
    rank_in_class = pd.Series(true).groupby(true).cumcount().to_numpy()
    shared = {"trial": np.arange(100), "unit": np.arange(100), "session": 0, "part": 0, "fold": 0, "true": true}
    people = [
        pd.DataFrame(shared | {"subject": name, "predicted": np.where(rank_in_class < n_right, true, 1 - true)})
        for name, n_right in {"a": 27, "b": 27, "c": 26}.items()
    ]
    (verdict,) = judge_trials([pd.concat(people, ignore_index=True)], within_people=True)
    assert verdict.p > 0.1
