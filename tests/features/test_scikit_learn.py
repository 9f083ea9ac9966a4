"""Features behave inside scikit-learn as they do in a run, and plug-ins run as often as their scope needs."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import CHANNELS, SFREQ, in_memory, scored, trials
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut, cross_val_predict

from neurofold.data.errors import InputError
from neurofold.decoders import LDA
from neurofold.experiments import sklearn_pipeline
from neurofold.features import Aligned, BandPower, Joined, LogVariance, PlugIn
from neurofold.features.groups import MissingGroupsWarning

pytestmark = pytest.mark.filterwarnings("error::neurofold.features.groups.MissingGroupsWarning")
X, Y, PEOPLE = trials(4, 12, effect=0.7)
X *= np.repeat(np.random.default_rng(0).lognormal(size=(4, len(CHANNELS), 1)), 12, axis=0)  # each person's gains
PIPELINE = sklearn_pipeline(Aligned(LogVariance()), LDA())


def epochs(**columns):
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    return mne.EpochsArray(X, info, metadata=pd.DataFrame(columns), verbose="error")


def test_routed_groups_and_metadata_give_the_predictions_of_a_run():
    document = {"features": {"log_variance": {"align": "subject"}}, "decoders": ["lda"]}
    expected = scored(document, in_memory(X, Y, PEOPLE)).predictions["predicted"].to_numpy()
    with config_context(enable_metadata_routing=True):
        routed = cross_val_predict(PIPELINE, X, Y, params={"groups": PEOPLE}, cv=LeaveOneGroupOut())
    from_metadata = cross_val_predict(PIPELINE, epochs(Subject=PEOPLE), Y, groups=PEOPLE, cv=LeaveOneGroupOut())
    with pytest.warns(MissingGroupsWarning, match="enable_metadata_routing"):
        as_one = cross_val_predict(PIPELINE, X, Y, groups=PEOPLE, cv=LeaveOneGroupOut())
    assert list(routed) == list(from_metadata) == list(expected) != list(as_one)


def test_a_test_fold_of_several_people_warns_unless_metadata_tell_them_apart():
    cross_val_predict(PIPELINE, epochs(subject=PEOPLE), Y, groups=PEOPLE, cv=GroupKFold(2))
    with config_context(enable_metadata_routing=True), pytest.warns(MissingGroupsWarning, match="scorers"):
        cross_val_predict(PIPELINE, X, Y, params={"groups": PEOPLE}, cv=GroupKFold(2))


def test_metadata_name_sessions_too():
    sessions = np.arange(len(X)) % 2
    values = Aligned(LogVariance(), by="session").fit_transform(epochs(subject=PEOPLE, session=sessions))
    units = np.char.add(PEOPLE, sessions.astype(str))
    np.testing.assert_allclose(values, Aligned(LogVariance()).fit_transform(X, groups=units))


def test_groups_that_do_not_name_every_trial_are_refused():
    with pytest.raises(InputError, match="47 entries for 48"):
        Aligned(LogVariance()).fit(X, groups=PEOPLE[1:])
    with pytest.raises(InputError, match="empty cells"):
        Aligned(LogVariance()).fit(epochs(subject=[None, *PEOPLE[1:]]))


def test_a_grid_search_reaches_the_parts_of_a_join():
    data, labels, people = trials(2, 16)
    parts = {"power": BandPower(sfreq=SFREQ)}
    grid = {"feature__power__bands": [{"off": (30, 40)}, {"on": (8, 12)}]}
    search = GridSearchCV(sklearn_pipeline(Joined(parts), LDA()), grid, cv=GroupKFold(2), error_score="raise")
    assert search.fit(data, labels, groups=people).best_params_ == {"feature__power__bands": {"on": (8, 12)}}
    changed = Joined(parts).set_params(power=LogVariance(), power__windows=2)
    assert clone(changed).parts["power"].windows == 2 and parts["power"].bands is None


class Encoder(TransformerMixin, BaseEstimator):
    calls = []

    def fit(self, X, y=None, groups=None):
        self.calls.append(("fit", y, groups))
        return self

    def transform(self, X):
        self.calls.append(("transform", len(X)))
        return np.log(X.var(axis=2))


@pytest.mark.slow
@pytest.mark.parametrize("scope", ["trial", "subject"])
def test_a_plug_in_that_declares_its_scope_runs_once_on_each_trial(scope, tmp_path):
    encoder = type("Frozen", (Encoder,), {"scope": scope, "calls": []})()
    document = {"features": {"own": encoder, "log_variance": {}}, "decoders": ["lda", "logistic"]}
    document["evaluation"] = {"permutations": 2, "controls": False, "explain": "all"}
    predictions = scored(document, in_memory(X, Y, PEOPLE), tmp_path, checked=True).predictions
    own, built_in = (predictions[predictions["features"] == name]["score_a"] for name in ("own", "log_variance"))
    np.testing.assert_allclose(own, built_in, atol=1e-4)
    assert sum(call[1] for call in encoder.calls if call[0] == "transform") == len(X)
    scored(document | {"evaluation": {}}, in_memory(X, Y, PEOPLE), tmp_path)  # its code may have changed since
    assert sum(call[1] for call in encoder.calls if call[0] == "transform") == 2 * len(X)
    assert all(call[1] is None for call in encoder.calls if call[0] == "fit")
    assert PlugIn(encoder).unlabelled_uses == {"trial": [], "subject": ["Frozen"]}[scope]


def test_a_plug_in_of_unknown_scope_is_fitted_with_labels_and_groups():
    encoder = type("Unknown", (Encoder,), {"scope": "global", "calls": []})()
    assert PlugIn(encoder).fit(X, Y, groups=PEOPLE).scope == "fitted"
    _, labels, groups = encoder.calls[0]
    assert list(labels) == list(Y) and list(groups) == list(PEOPLE)
