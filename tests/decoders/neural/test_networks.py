from functools import partial

import numpy as np
import pytest
import torch
from cohorts import in_memory, scored, top_score, trials

from neurofold.data import InputError
from neurofold.decoders import MLP, EEGNet, FastEEGNet, ShallowConvNet, TorchDecoder
from neurofold.decoders.neural import base
from neurofold.decoders.neural.mlp import build_mlp

X, Y, PEOPLE = trials(5, 40, effect=2)


@pytest.mark.parametrize("network", [EEGNet, FastEEGNet, ShallowConvNet])
@pytest.mark.slow
def test_a_planted_rhythm_is_learnt_in_volts(network):
    assert network(sfreq=100, max_epochs=15).fit(X[:160], Y[:160], PEOPLE[:160]).score(X[160:], Y[160:]) > 0.85


def test_weights_are_fresh_and_seeded_and_leave_the_global_seed_alone():
    state, network = torch.get_rng_state(), FastEEGNet(max_epochs=2)
    first, second = (network.fit(X, Y).predict_proba(X) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert not np.allclose(first, network.set_params(random_state=1).fit(X, Y).predict_proba(X))
    assert torch.equal(state, torch.get_rng_state())


def test_early_stopping_watches_whole_people_and_keeps_the_best_epoch():
    noise = np.random.default_rng(0).standard_normal((200, 50))
    fitted = MLP(patience=3, class_weight=None).fit(noise, Y, PEOPLE)
    watched, losses = fitted.validation_rows_, fitted.history_["validation_loss"]
    assert not set(PEOPLE[watched]) & set(PEOPLE[~watched]) and len(losses) == np.argmin(losses) + 4
    chances = fitted.predict_proba(noise[watched])[np.arange(watched.sum()), (Y[watched] == "b").astype(int)]
    assert -np.log(chances).mean() == pytest.approx(min(losses), abs=1e-5)


def test_a_users_module_goes_through_the_same_trainer():
    own = TorchDecoder(lambda shape, n_classes: torch.nn.Linear(shape[0], n_classes), max_epochs=15, learning_rate=0.05)
    assert top_score(scored({"features": ["band_power"], "decoders": {"own": own}}, in_memory(X, Y, PEOPLE))) > 0.9
    with pytest.raises(TypeError, match="builds the module"):
        TorchDecoder(torch.nn.Linear(8, 2)).fit(X[:, :, 0], Y)


@pytest.mark.parametrize("name", ["eegnet", "shallow_convnet"])
def test_too_short_a_window_is_bad_input(name):
    with pytest.raises(InputError, match="samples or more"):
        scored({"features": {"raw": {"window": [0, 0.2]}}, "decoders": [name]}, in_memory(X, Y, PEOPLE))


def test_without_pytorch_the_install_command_is_given(monkeypatch):
    monkeypatch.setattr(base, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install torch$"):
        scored({"features": ["raw"], "decoders": ["eegnet"]}, in_memory(X, Y, PEOPLE))


@pytest.mark.parametrize(("hidden", "dropout"), [((16,), 0.3), ((8, 5), 0), ((), 0.3)])
def test_the_perceptrons_own_steps_are_pytorchs(hidden, dropout):
    rows, y = X[:, :, :3].reshape(len(X), -1), np.arange(len(X)) % 5 % 3
    options = {"max_epochs": 5, "learning_rate": 0.01, "weight_decay": 0.5, "device": "cpu"}
    ours = MLP(hidden, dropout, **options).fit(rows, y, PEOPLE)
    theirs = TorchDecoder(partial(build_mlp, hidden=hidden, dropout=dropout), **options).fit(rows, y, PEOPLE)
    np.testing.assert_allclose(ours.predict_proba(rows), theirs.predict_proba(rows), atol=1e-5)
    np.testing.assert_allclose(list(ours.history_.values()), list(theirs.history_.values()), atol=1e-5)


def test_without_a_seed_each_fit_differs():
    first, second = (MLP(max_epochs=1, random_state=None).fit(X, Y).predict_proba(X) for _ in range(2))
    assert not np.allclose(first, second)
