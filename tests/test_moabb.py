"""With MOABB's own fake data set, which downloads nothing."""

import numpy as np
import pytest
from cohorts import cohort_of
from planted import assert_all_found, cut, plant
from sklearn.pipeline import make_pipeline

from neurofold.data.cache import Cache
from neurofold.decoders import Logistic
from neurofold.features import TangentSpace


@pytest.fixture
def moabb(tmp_path, monkeypatch):
    for name in ("MNE_DATA", "_MNE_FAKE_HOME_DIR", "MOABB_RESULTS", "NEUROFOLD_CACHE"):
        monkeypatch.setenv(name, str(tmp_path))
    return pytest.importorskip("moabb")


@pytest.mark.slow
def test_our_estimators_score_like_pyriemanns_in_an_evaluation(moabb, tmp_path):
    import pyriemann
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSubjectEvaluation
    from moabb.paradigms import LeftRightImagery

    dataset = FakeDataset(["left_hand", "right_hand"], n_sessions=1, n_runs=1, n_subjects=3, seed=0)
    pipelines = {
        "ours": make_pipeline(TangentSpace(), Logistic()),
        "theirs": make_pipeline(
            pyriemann.estimation.Covariances("oas"), pyriemann.tangentspace.TangentSpace(), Logistic()
        ),
    }
    results = CrossSubjectEvaluation(LeftRightImagery(), [dataset], hdf5_path=str(tmp_path), overwrite=True).process(
        pipelines
    )
    scores = results.pivot(index="subject", columns="pipeline", values="score")
    assert len(scores) == 3
    np.testing.assert_allclose(scores["ours"], scores["theirs"], atol=0.005)


@pytest.mark.slow
def test_a_data_set_is_a_source(moabb):
    cohort = cohort_of(
        {
            "data": {
                "moabb": "FakeDataset",
                "select": {"subject": [1, 2]},
                "events": ["fake1", "fake2"],
                "window": [0, 1],
            }
        }
    )
    assert cohort.subjects == ["1", "2"] and cohort.trials(Cache())["session"].nunique() == 2


@pytest.mark.parametrize("has_trigger", [True, False])
@pytest.mark.parametrize("interval", [[0, 1], [0.7, 1.5], [-0.3, 0.8], [-2.5, 1]], ids=str)
def test_windows_count_from_the_cue_whatever_the_data_sets_interval(moabb, monkeypatch, interval, has_trigger):
    from moabb.datasets.fake import FakeDataset

    planted = plant()

    class Planted(FakeDataset):
        def __init__(self):
            super().__init__(["left", "right"], n_sessions=1, n_runs=1, n_subjects=1)
            self.interval = interval

        def _generate_raw(self, n_events, duration):
            if has_trigger:
                return planted.raw(False, stim=planted.line(1))
            raw = planted.raw()
            raw.annotations.rename({"1": "left", "2": "right"})
            return raw

    monkeypatch.setattr(moabb.datasets, "Planted", Planted, raising=False)
    assert_all_found(cut(moabb="Planted", markers_of=["left", "right"]), planted)
