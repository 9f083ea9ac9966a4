from functools import partial

import numpy as np
import pytest
from cohorts import in_memory, scored, trials
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from neurofold.data import InputError
from neurofold.decoders import LDA, MLP, SVM, GaussianProcess, Logistic, Ridge

Y = np.array(["left", "right"])[np.arange(120) % 2]
X = np.random.default_rng(0).standard_normal((120, 3)) + 0.5 * (Y == "right")[:, None]


@pytest.mark.parametrize(
    "decoder", [LDA, SVM, GaussianProcess, Logistic, Ridge, partial(MLP, learning_rate=0.01, patience=5)]
)
def test_the_heavier_class_is_predicted_more_often(decoder):
    weights = ({"left": 4}, {"left": 1, "right": 1}, {"right": 4})
    few, half, many = (np.mean(decoder(class_weight=each).fit(X, Y).predict(X) == "right") for each in weights)
    assert few + 0.15 < half < many - 0.15


@pytest.mark.parametrize(("ours", "theirs"), [(SVM(), SVC(kernel="linear")), (Logistic(), LogisticRegression())])
def test_weights_mean_what_they_do_in_scikit_learn(ours, theirs):
    ours.set_params(class_weight={"right": 2}, scale=False).fit(X, Y)
    theirs.set_params(class_weight={"right": 2}).fit(X, Y)
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=5e-3)


@pytest.mark.parametrize(
    ("weights", "words"), [({"rigth": 2}, "'rigth', which is none"), ({"left": -1}, "above 0"), ("even", "'balanced'")]
)
def test_weights_that_cannot_be_meant_are_refused(weights, words):
    with pytest.raises(ValueError, match=words):
        LDA(class_weight=weights).fit(X, Y)


@pytest.mark.parametrize("one_class_each", [False, True])
def test_a_run_takes_weights_by_the_classes_names(one_class_each):
    """The names are numbers, and other ones than those that decoders see."""
    signals, y, people = trials(12, 6, effect=0)
    is_second = np.arange(72) >= 36 if one_class_each else y == "b"
    recordings = in_memory(signals, np.where(is_second, "2", "1"), people)

    def predicted(weights):
        document = {"features": ["log_variance"], "decoders": {"logistic": {"C": 0.01, "class_weight": weights}}}
        return set(scored(document, recordings).predictions["predicted"])

    assert predicted({1: 20}) == {"1"} and predicted({"2": 20}) == {"2"}
    with pytest.raises(InputError, match="no class '0'"):
        predicted({0: 20})
