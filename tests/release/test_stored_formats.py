"""What users stored with a released format must keep working. Never regenerate the samples: add new ones."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohorts import make_raw

from neurofold.experiments import load_model, predict, sweep
from neurofold.experiments.sweeps import search
from neurofold.experiments.tracking.database import local_uri
from neurofold.experiments.tracking.store import open_client

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("folder", sorted(STORED.glob("model-*")), ids=lambda folder: folder.name)
def test_a_stored_model_predicts_what_it_did(folder):
    expected = pd.read_csv(folder / "expected.csv")
    np.testing.assert_allclose(predict(folder, make_raw(9))["score_left"], expected["score_left"], atol=1e-4)


def test_a_network_from_a_gpu_that_is_absent_predicts_the_same():
    model = load_model(STORED / "model-v1-network")
    model.decoder.device = "cuda:99"
    expected = pd.read_csv(STORED / "model-v1-network" / "expected.csv")
    np.testing.assert_allclose(predict(model, make_raw(9))["score_left"], expected["score_left"], atol=1e-4)


@pytest.mark.slow
def test_a_stored_sweep_resumes(workspace, monkeypatch):
    shutil.copytree(STORED / "sweep-v1", workspace / "sweeps")
    calls, try_candidate = [], search.try_candidate
    monkeypatch.setattr(search, "try_candidate", lambda *arguments: calls.append(1) or try_candidate(*arguments))
    results = sweep(STORED / "sweep.yaml", trials=3, workspace=workspace, jobs=1)
    assert len(results.trials) == 9 and len(calls) == 3


@pytest.mark.slow
def test_the_database_of_an_older_mlflow_is_migrated_after_a_backup(workspace):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    open_client(workspace, None).create_experiment("old", tags={"neurofold.workspace": "true"})
    older = Path(shutil.copytree(workspace, workspace.with_name("older")))
    command.downgrade(_get_alembic_config(local_uri(older)), "-1")
    assert open_client(older, None).get_experiment_by_name("old") and len(list(older.glob("mlflow-before-*.db"))) == 1
