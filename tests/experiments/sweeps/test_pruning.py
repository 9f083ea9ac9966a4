import numpy as np
import optuna
import pytest

from neurofold.experiments.sweeps.pruning import is_beaten


def by_optuna(own, rival):
    study = optuna.create_study(direction="maximize")
    study.add_trial(optuna.create_trial(value=float(np.mean(rival)), intermediate_values=dict(enumerate(rival))))
    trial = optuna.create_trial(state=optuna.trial.TrialState.RUNNING, intermediate_values=dict(enumerate(own)))
    return optuna.pruners.WilcoxonPruner(p_threshold=0.1).prune(study, trial)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_it_prunes_as_optuna_does_with_ties_and_zeros():
    rng = np.random.default_rng(0)
    verdicts = []
    for n_scored in [4, 5, 6, 7, 20] * 8:
        rival = (rng.integers(6, 16, n_scored + 2) / 16).tolist()
        own = (rival[:n_scored] + rng.integers(-3, 2, n_scored) / 16).tolist()
        verdicts.append(is_beaten(dict(enumerate(own)), dict(enumerate(rival))))
        assert verdicts[-1] == (by_optuna(own, rival) and sum(own) < sum(rival[:n_scored]))
    assert 8 < sum(verdicts) < 32
