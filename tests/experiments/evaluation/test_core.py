"""The fold and the fitted pipeline: what each lets a decoder see, and how often it is fitted."""

from dataclasses import replace

import numpy as np
import pytest
from cohorts import SIMPLE, in_memory, planned, scored, trials
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from neurofold.decoders import SVM
from neurofold.decoders.traits import fitted_copy
from neurofold.experiments.evaluation.evaluator import evaluate
from neurofold.experiments.folds import Fold
from neurofold.experiments.models import export

X, Y, PEOPLE = trials(effect=0.5)


class Spy(ClassifierMixin, BaseEstimator):
    seen = []

    def fit(self, X, y, groups=None):
        self.seen.append((X.shape, groups))
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.zeros(len(X), int)


class SpyOnRows(Spy):
    takes = "rows"


@pytest.fixture
def seen():
    Spy.seen.clear()
    return Spy.seen


@pytest.mark.parametrize("decoder", [Spy(), make_pipeline(StandardScaler(), Spy())])
def test_a_plug_in_decoder_is_told_whose_each_training_row_is(decoder, seen):
    scored(SIMPLE | {"decoders": {"d": decoder}}, in_memory(X, Y, PEOPLE))
    assert [np.unique(groups, return_counts=True)[1].tolist() for _, groups in seen] == [[24, 24, 24]] * 4


def test_a_grid_search_gets_the_groups_that_its_splitter_needs():
    search = GridSearchCV(RidgeClassifier(), {"alpha": [0.1, 1]}, cv=GroupKFold(3))
    assert scored(SIMPLE | {"decoders": {"d": search}}, in_memory(X, Y, PEOPLE)).summary["balanced_accuracy"][0] > 0.7


@pytest.mark.parametrize(("decoder", "shape"), [(Spy(), (72, 8, 100)), (SpyOnRows(), (72, 800))])
def test_a_plug_in_decoder_can_declare_its_input(decoder, shape, seen):
    scored({"features": ["raw"], "decoders": {"d": decoder}}, in_memory(X, Y, PEOPLE))
    assert seen[0][0] == shape


def test_folds_with_equal_training_rows_are_fitted_once(seen):
    plan, context = planned(SIMPLE | {"decoders": {"d": Spy()}}, in_memory(X, Y, PEOPLE))
    folds = [Fold(str(person), np.arange(24), np.arange(24) + 24 * person) for person in (1, 2, 3)]
    held_out = evaluate(plan.task, plan.pipelines, [replace(plan.fold_sets[0], folds=folds)], context)
    assert len(seen) == 1
    assert held_out.predictions.groupby("fold")["subject"].unique().map(list).tolist() == [["s1"], ["s2"], ["s3"]]


def test_calibration_rows_teach_the_decoder_and_are_never_scored():
    def scores(labels):
        plan, context = planned(SIMPLE, in_memory(X, labels, PEOPLE))
        fold = Fold("s3", train=np.arange(72), test=np.arange(84, 96), calibration=np.arange(72, 84))
        predictions = evaluate(
            plan.task, plan.pipelines, [replace(plan.fold_sets[0], folds=[fold])], context
        ).predictions
        assert predictions["trial"].tolist() == list(range(12, 24))
        return predictions["score_a"].to_numpy()

    swapped = np.where(Y == "a", "b", "a")
    plain = scores(Y)
    np.testing.assert_array_equal(scores(np.r_[Y[:84], swapped[84:]]), plain)
    assert not np.allclose(scores(np.r_[Y[:72], swapped[72:84], Y[84:]]), plain)


@pytest.mark.parametrize(
    "feature",
    [{"type": "tangent_space", "align": "subject"}, {"type": "band_power", "whiten": True, "align": "subject"}],
)
def test_an_adapted_model_gives_a_single_trial_what_its_fold_gave(feature):
    document = {"features": {"f": feature}, "decoders": ["logistic"]}
    validated = scored(document, in_memory(X, Y, PEOPLE)).predictions.query("subject == 's3'")
    plan, context = planned(document, in_memory(X[:72], Y[:72], PEOPLE[:72]))
    model = export._fitted_on_everyone(plan, plan.pipelines[0], context, [])
    with pytest.raises(ValueError, match="two or more"):
        model.predict(X[72])
    model.adapt(X[72:])
    alone = [model.predict(trial)["score_a"].item() for trial in X[72:77]]
    np.testing.assert_allclose(alone, validated["score_a"][:5], atol=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wrapped", [GridSearchCV(SVM(), {"C": [0.1, 1]}, cv=3), VotingClassifier([("svm", SVM())])])
def test_a_meta_estimator_around_our_decoder_gets_no_groups_that_it_cannot_use(wrapped):
    y = np.arange(30) % 2
    X = np.random.default_rng(0).standard_normal((30, 3)) + 6 * y[:, None]
    assert list(fitted_copy(wrapped, X, y, np.arange(30) // 10).predict(X)) == list(y)
