"""A whole run: its files, its report and its MLflow record."""

import csv
import shutil

import pandas as pd
import pytest
from cohorts import SIMPLE, make_raw, write_cohort

from neurofold.data import InputError
from neurofold.experiments import compare, run
from neurofold.experiments.tracking.store import open_client

HOSTILE = "<script>window.ran=1<\\script>"
pytestmark = pytest.mark.rendered
CONTRACT = {
    "summary": "features decoder n_subjects balanced_accuracy ci_low ci_high chance p_value",
    "scores": "features decoder subject n_trials accuracy balanced_accuracy roc_auc",
    "predictions": "features decoder subject trial true predicted score_=1+1",
    "controls": "control features decoder balanced_accuracy flagged",
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory, new_workspace):
    workspace, raws = (
        new_workspace(),
        {name: make_raw(seed, effect=0.6) for seed, name in enumerate(["=1+1", "<script>", "a (1), 5%"])},
    )
    document = write_cohort(
        tmp_path_factory.mktemp("data"),
        raws,
        name="<b>$x$",
        data={"events": {"T1": "=1+1", "T2": HOSTILE}},
        features={"@power": {"type": "band_power", "align": "subject"}, "csp": {}},
        decoders={"lda": {}, "mlp": {"max_epochs": 3}},
        evaluation={"permutations": 2},
    )
    return run(document, workspace=workspace, jobs=1), workspace, document


@pytest.mark.slow
def test_the_contracts_files_hold_no_formula(finished):
    for name, columns in CONTRACT.items():
        assert set(columns.split()) <= set(pd.read_csv(finished[0].folder / f"{name}.csv").columns)
    cells = {
        cell
        for file in finished[0].folder.glob("*.csv")
        for row in csv.reader(file.read_text("utf-8").splitlines())
        for cell in row
    }
    assert {"'=1+1", "'@power", HOSTILE} <= cells and not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_the_use_of_unlabelled_trials_is_declared(finished):
    uses = finished[0].summary.set_index("features")["unlabelled_trials_used_for"]
    assert set(uses["@power"]) == {"alignment"} and set(uses["csp"]) == {""}
    assert "unlabelled trials were used for alignment" in (finished[0].folder / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_report_in_a_browser(finished):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=browser, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        ).new_page(offline=True)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((finished[0].folder / "report.html").as_uri())
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (
            page.inner_text("h1") == "<b>$x$"
            and HOSTILE in page.inner_text("body")
            and not page.locator("script").count()
        )
        assert (
            page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length")
            == len(list(finished[0].folder.glob("figures/*.svg")))
            >= 5
        )
        assert "could not be drawn" not in page.inner_text("body") and page.locator("h2").last.inner_text() == "Methods"
        assert len([url for url in requests if not url.startswith("data:")]) == 1


def test_mlflow_has_a_parent_and_a_child_for_each_pair(finished):
    results, workspace, _ = finished
    client = open_client(workspace, None)
    parent = client.get_run(results.run_id)
    children = {
        each.info.run_name: each
        for each in client.search_runs([parent.info.experiment_id], f"tags.mlflow.parentRunId = '{results.run_id}'")
    }
    child, row = children["csp + mlp"], results.summary.set_index(["features", "decoder"]).loc["csp", "mlp"]
    assert len(children) == 4 and {each.info.status for each in (parent, *children.values())} == {"FINISHED"}
    assert (
        child.data.metrics["balanced_accuracy"] == row["balanced_accuracy"]
        and sum(key.startswith("balanced_accuracy/") for key in child.data.metrics) == 3
    )
    assert (
        child.data.params["classifier.max_epochs"] == "3"
        and parent.data.params["seed"] == "0"
        and {"data_fingerprint", "version.mne"} <= set(child.data.tags)
    )
    assert len(client.get_metric_history(child.info.run_id, "validation_loss/fold_1")) == 3
    assert {"report.html", "summary.csv", "figures"} <= {each.path for each in client.list_artifacts(results.run_id)}


@pytest.mark.long
def test_the_resolved_file_gives_the_same_numbers_on_two_processes(finished, workspace):
    again = run(finished[0].folder / "experiment.yaml", workspace=workspace, jobs=2)
    for name in ("predictions", "summary", "controls", "permutations"):
        first, second = (each.tables[name].drop(columns="seconds", errors="ignore") for each in (finished[0], again))
        pd.testing.assert_frame_equal(second, first)


@pytest.mark.slow
def test_compare_says_when_people_differ_even_after_the_workspace_moved(finished, tmp_path):
    results, document = finished[0], finished[2] | SIMPLE | {"name": "fewer", "evaluation": {"controls": False}}
    moved = shutil.copytree(finished[1], tmp_path / "moved é 5%")
    alone = compare(results.run_id[:8], workspace=moved)
    assert not alone.warnings and alone.summary["balanced_accuracy"].tolist() == pytest.approx(
        results.summary["balanced_accuracy"].tolist()
    )
    later = run(document | {"data": document["data"] | {"exclude": {"subject": "=1+1"}}}, workspace=moved)
    assert (moved / "artifacts" / later.run_id).is_dir()
    both = compare(workspace=moved)
    assert len(both.comparisons) == 10 and "=1+1" in both.warnings[0] and "trials" in both.warnings[1]
    with pytest.raises(InputError, match="fewer"):
        compare("nothing", workspace=moved)


def test_out_replaces_only_what_a_run_wrote(tmp_path, workspace):
    document = write_cohort(tmp_path / "data", evaluation={"permutations": 2, "controls": False, "explain": "none"})
    with pytest.raises(InputError, match="holds other files"):
        run(document, workspace=workspace, out=tmp_path / "data")
    folder = run(document, workspace=workspace, out=tmp_path / "out").folder
    (folder / "mine.txt").write_text("mine")
    assert (folder / "permutations.csv").exists()
    run(document | {"evaluation": {"controls": False, "explain": "none"}}, workspace=workspace, out=folder)
    assert (folder / "mine.txt").exists() and not (folder / "permutations.csv").exists()
