"""Whatever can be exported loads again, with no type to be trusted by hand."""

import numpy as np
import pytest
from cohorts import SIMPLE, in_memory, planned, trials
from registered import DECODERS, FEATURES, TYPES, feature_for
from sklearn.base import BaseEstimator, ClassifierMixin

from neurofold.data.errors import RunFailed
from neurofold.experiments import load_model
from neurofold.experiments.models import export

RECORDINGS = in_memory(*trials(2, 12, n_classes=3))
RANK = {"rank": {"n_features": 2}}


def assert_loads_and_predicts_the_same(feature, decoder, folder):
    plan, context = planned({"features": {"f": feature}, "decoders": {"d": decoder}}, RECORDINGS)
    model = export._fitted_on_everyone(plan, plan.pipelines[0], context, [])
    model.save(folder)
    signals = plan.cohort.people[0].signals(context.cache)
    (labels, scores), (expected_labels, expected_scores) = load_model(folder).classify(signals), model.classify(signals)
    assert list(labels) == list(expected_labels)
    np.testing.assert_allclose(scores, expected_scores, rtol=1e-6, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", TYPES["feature"])
def test_every_feature_alone_and_with_alignment_ranking_kernels_and_a_join(name, tmp_path):
    own = FEATURES[name]
    joined = own if name == "join" else {"join": {"own": own, "other": {"type": "waveform"}}, "weights": {"own": 2}}
    variants = [own, own | RANK | {"align": "subject"}, own | {"kernel": "linear"}, joined | RANK | {"kernel": "rbf"}]
    for number, feature in enumerate(variants):
        assert_loads_and_predicts_the_same(feature, {"type": "svm"}, tmp_path / str(number))


@pytest.mark.parametrize(
    "feature",
    [
        FEATURES["ranked"],
        *({"type": "band_power", "windows": 2, "kernel": {"by": by}} for by in ("band", "channel", "time")),
        {"join": ["band_power", "waveform"], "kernel": {"by": "part", "weights": {"waveform": 2}}},
    ],
)
def test_a_searched_ranking_and_sums_of_kernels(feature, tmp_path):
    assert_loads_and_predicts_the_same(feature, {"type": "gaussian_process"}, tmp_path / "model")


@pytest.mark.parametrize("name", TYPES["decoder"])
def test_every_decoder(name, tmp_path):
    assert_loads_and_predicts_the_same(FEATURES[feature_for(name)], DECODERS[name], tmp_path / "model")


class Forgetful(ClassifierMixin, BaseEstimator):
    """Loses what it has learnt on the way to the disk."""

    def fit(self, X, y):
        self.answer_ = 1
        return self

    def predict(self, X):
        return np.full(len(X), self.answer_)

    def __getstate__(self):
        return {"answer_": 0}


class Unloadable(Forgetful):
    def __setstate__(self, state):
        raise ValueError("no way back")


@pytest.mark.slow
def test_a_model_that_does_not_come_back_the_same_is_not_kept_and_the_earlier_one_stays(tmp_path):
    def export_with(decoder):
        plan, context = planned(SIMPLE | {"decoders": {"d": decoder}}, RECORDINGS)
        return export.export_model(plan, plan.pipelines[0], context, tmp_path / "model", [])

    assert export_with({"type": "lda"}) == []
    with pytest.raises(RunFailed, match="predicts differently"):
        export_with(Forgetful())
    with pytest.raises(RunFailed, match="could not be loaded again.*no way back"):
        export_with(Unloadable())
    assert [each.name for each in tmp_path.iterdir()] == ["model"]
    assert type(load_model(tmp_path / "model").decoder).__name__ == "LDA"
