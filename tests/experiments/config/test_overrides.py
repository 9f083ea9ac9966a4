import pytest
import yaml
from cohorts import write_cohort, write_file

from neurofold.data import InputError
from neurofold.experiments import load_experiment, run, sweep
from neurofold.experiments.tracking.store import open_client

FILE = {
    "Data": {"physionet": "eegmmidb", "Events": [{"where": {"run": [4]}, "map": {"T1": "left"}}], "label": "task"},
    "preprocess": {"reject": "150 uV", "band": [8, 30]},
    "features": ["csp", "band_power"],
    "decoders": ["lda"],
}


def test_any_key_is_set_and_its_neighbours_stay(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    experiment = load_experiment(
        write_file(tmp_path, FILE),
        [
            "data.path={subject}/a #1: [x].edf",
            "DATA.events.0.map.T2=no",
            "data.select.run=[08, 010]",
            "data.label.map={1: rest}",
            "preprocess.reject.eog=200 uV",
            "preprocess.band=null",
            "features.csp.n_components=3",
            "features.band_power=",
            "description=a=b",
        ],
    )
    settings = experiment.settings
    assert settings.data.path == f"{tmp_path.as_posix()}/here/{{subject}}/a #1: [x].edf" and not settings.data.physionet
    assert settings.data.events[0].map == {"T1": "left", "T2": "no"} and settings.data.select == {"run": ["08", "010"]}
    assert (settings.data.label.field, settings.data.label.map) == ("task", {"1": "rest"})
    assert settings.preprocess.reject.peak_to_peak == pytest.approx({"eeg": 150e-6, "eog": 200e-6})
    assert settings.preprocess.band is None and settings.description == "a=b"
    assert {name: each.n_components for name, each in experiment.features.items()} == {"csp": 3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("data.window", "KEY=VALUE"),
        ("data..window=1", "single dots"),
        ("data.widow=[0, 1]", "--set.*Did you mean 'window'"),
        ("data.widow=null", "Did you mean 'window'"),
        ("data.window=[0, 1", "--set data.window.*not valid YAML"),
        ("data.window=[2, 1]", "--set.*smaller"),
        ("data.events.5.map.T1=a", "Set all of `data.events`"),
        ("features.power.windows=2", "power"),
        ("name=!!python/name:os.system", "never runs code"),
    ],
)
def test_a_mistake_is_refused_and_not_blamed_on_the_file(tmp_path, text, words):
    with pytest.raises(InputError, match=words) as refusal:
        load_experiment(write_file(tmp_path, FILE), [text])
    assert "experiment.yaml" not in str(refusal.value)


def test_an_override_mends_a_file_that_is_not_valid(tmp_path):
    file = write_file(tmp_path, FILE | {"preprocess": {"band": [30, 8]}})
    assert load_experiment(file, {"preprocess.band": [8, 30]}).settings.preprocess.band == (8, 30)


@pytest.mark.slow
@pytest.mark.parametrize("command", [run, sweep])
def test_overrides_take_effect_and_are_recorded(tmp_path, workspace, command):
    document = write_cohort(tmp_path, 4, evaluation={"controls": False, "explain": "none"}, sweep={"trials": 1})
    results = command(document, overrides=["data.exclude.subject=s3"], workspace=workspace, jobs=1)
    assert set(results.scores["subject"]) == {"s0", "s1", "s2"}
    assert yaml.safe_load((results.folder / "experiment.yaml").read_text("utf-8"))["data"]["exclude"] == {
        "subject": ["s3"]
    }
    assert "data.exclude.subject=s3" in (results.folder / "report.html").read_text("utf-8")
    assert open_client(workspace, None).get_run(results.run_id).data.tags["overrides"] == "data.exclude.subject=s3"
