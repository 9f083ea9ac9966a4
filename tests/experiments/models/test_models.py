import io
import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from cohorts import command, make_raw, planned, scored, write_cohort

from neurofold.data import InputError
from neurofold.experiments import load_model, predict, run
from neurofold.experiments.models.export import export_model
from neurofold.experiments.tracking.environment import import_mlflow
from neurofold.experiments.tracking.store import open_client

RAWS = {f"s{number}": make_raw(number, effect=0.7) for number in range(4)}
PREPROCESS = {"band": [4, 30], "reference": "average"}


@pytest.fixture(scope="module")
def exported(tmp_path_factory, new_workspace):
    """A model of three people, the file of a fourth, and what leaving that fourth out predicts."""
    folder, workspace = tmp_path_factory.mktemp("data"), new_workspace()
    document = write_cohort(
        folder,
        RAWS,
        preprocess=PREPROCESS,
        features={"tangent_space": {"align": "subject"}},
        evaluation={"controls": False},
    )
    results = run(
        document | {"data": document["data"] | {"exclude": {"subject": "s3"}}}, export=True, workspace=workspace
    )
    return results, folder / "s3_raw.fif", scored(document).predictions.query("subject == 's3'"), workspace


@pytest.mark.slow
def test_a_new_process_predicts_what_cross_validation_did(exported):
    results, file, expected, workspace = exported
    done = command("predict", f"runs:/{results.run_id}/model", file, "--workspace", workspace)
    found = pd.read_csv(io.StringIO(done.stdout))
    assert list(found["predicted"]) == list(expected["predicted"]) and "alignment" in done.stderr
    np.testing.assert_allclose(found["score_left"], expected["score_left"], atol=1e-9)


def test_a_registered_model_loads_by_version_and_by_alias(exported):
    results, file, expected, workspace = exported
    client = open_client(workspace, None)
    client.create_registered_model("hands")
    client.create_model_version("hands", f"runs:/{results.run_id}/model", results.run_id)
    client.create_model_version("hands", f"{client.get_run(results.run_id).info.artifact_uri}/model")
    client.set_registered_model_alias("hands", "best", "1")
    for address in ("models:/hands/1", "models:/hands/latest", "models:/hands@best"):
        assert list(load_model(address, workspace=workspace).predict(file)["predicted"]) == list(expected["predicted"])
    with pytest.raises(InputError, match="MLflow could not give that"):
        load_model("models:/hands/3", workspace=workspace)


def test_it_states_its_signature_and_requirements_and_carries_our_code(exported):
    folder = exported[0].folder / "model"
    signature = import_mlflow().models.Model.load(str(folder)).signature
    assert {"predicted", "score_left"} <= set(signature.outputs.input_names()) <= set(predict(folder, exported[1]))
    *pinned, wheel = (folder / "requirements.txt").read_text().splitlines()
    assert f"numpy=={np.__version__}" in pinned and not any(line.startswith(("torch", "neurofold")) for line in pinned)
    with zipfile.ZipFile(folder / wheel) as packed:
        assert {"neurofold/experiments/models/pyfunc.py", "neurofold/data/head/atlas/NOTICE"} <= set(packed.namelist())


def test_it_is_an_mlflow_model_without_pickle(exported):
    folder, file = exported[0].folder / "model", exported[1]
    assert list(import_mlflow().pyfunc.load_model(str(folder)).predict([str(file)])["predicted"]) == list(
        exported[2]["predicted"]
    )
    members = zipfile.ZipFile(next(folder.rglob("*.skops"))).namelist()
    assert not list(folder.rglob("*.pkl")) and all(name.endswith((".npy", ".json")) for name in members)


@pytest.mark.parametrize(
    ("feature", "decoder"),
    [
        ({"type": "raw"}, {"type": "eegnet_fast", "max_epochs": 2}),
        ({"join": ["csp", "band_power"], "rank": {"n_features": 3}}, {"type": "mahalanobis"}),
        ({"type": "source_power", "spacing": "ico3", "kernel": {"by": "band"}}, {"type": "gaussian_process"}),
        ({"type": "ica_region", "spacing": "ico3", "task": [0.3, 0.8], "head": {}}, {"type": "svm"}),
    ],
)
@pytest.mark.slow
def test_every_kind_of_step_survives_the_disk(tmp_path, feature, decoder):
    document = write_cohort(tmp_path, RAWS, features={"f": feature}, decoders={"d": decoder})
    plan, context = planned(document | {"data": document["data"] | {"exclude": {"subject": "s3"}}})
    export_model(plan, plan.pipelines[0], context, tmp_path / "model", [])
    expected = scored(document).predictions.query("subject == 's3'")["score_left"]
    np.testing.assert_allclose(predict(tmp_path / "model", tmp_path / "s3_raw.fif")["score_left"], expected, atol=1e-5)


def test_sliding_windows_other_rates_and_missing_channels(exported):
    model = load_model(exported[0].folder)
    unmarked = make_raw(9).set_annotations(None)
    with pytest.raises(InputError, match="--step"):
        predict(model, unmarked)
    assert predict(model, unmarked, step=0.5)["start"].tolist() == list(np.arange(0, 34.1, 0.5))
    faster = predict(model, make_raw(9, sfreq=250.0))
    assert (
        faster["predicted"] == faster["marker"].map({"T1": "left", "T2": "right"})
    ).mean() > 0.8 and "resampled" in faster.attrs["notes"][0]
    with pytest.raises(InputError, match="50 Hz.*trained at 100 Hz"):
        predict(model, make_raw(9, sfreq=50.0))
    in_millivolts = make_raw(9).apply_function(lambda x: 1e3 * x)
    with pytest.raises(InputError, match="--units"):
        predict(model, in_millivolts)
    np.testing.assert_allclose(
        predict(model, in_millivolts, units="mV")["score_left"], predict(model, make_raw(9))["score_left"], atol=1e-4
    )
    with pytest.raises(InputError, match="Pz.*--interpolate"):
        predict(model, make_raw(9).drop_channels("Pz"))
    assert "interpolated Pz" in predict(model, make_raw(9).drop_channels("Pz"), interpolate=True).attrs["notes"][0]


def test_a_newer_damaged_or_foreign_model_is_refused(exported, tmp_path):
    import skops.io

    folder = shutil.copytree(exported[0].folder / "model/data/neurofold", tmp_path / "model")
    skops.io.dump({"decoder": shutil.rmtree}, folder / "pipeline.skops")
    with pytest.raises(InputError, match="not trusted: shutil.rmtree"):
        load_model(folder)
    (folder / "pipeline.skops").write_text("cut short")
    with pytest.raises(InputError, match="cannot be read"):
        load_model(folder)
    (folder / "model.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="format version 99"):
        load_model(folder)
