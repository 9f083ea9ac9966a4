import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from neurofold.data import InputError
from neurofold.experiments import load_experiment
from neurofold.experiments.config.experiment import PRESETS
from neurofold.experiments.config.options import options_of
from neurofold.experiments.config.registry import types_of
from neurofold.experiments.config.schema import experiment_schema
from neurofold.experiments.config.yaml_text import yaml_text

TEXT = """name: étude
data:
  path: eeg/{subject}/R{run}.edf
  select: {run: [08, 010]}
  events: {on: no, 1: yes}
  window: [-.5, 4]
features:
  power: {type: band_power, log: no}
decoders:
  svm: {type: svm, C: 1e-3}
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "e.yaml").write_bytes(text.encode(encoding))
        return load_experiment(tmp_path / "e.yaml")

    return write_and_load


def test_scalars_mean_what_the_person_meant(load, tmp_path):
    experiment = load(TEXT)
    data = experiment.settings.data
    assert (
        data.select == {"run": ["08", "010"]}
        and data.events[0].map == {"on": "no", "1": "yes"}
        and data.window == (-0.5, 4)
    )
    assert experiment.features["power"].log is False and experiment.decoders["svm"].C == 0.001
    assert data.path == f"{tmp_path}/eeg/{{subject}}/R{{run}}.edf"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8-sig"),
        (TEXT, "utf-16"),
        (TEXT, "cp1252"),
        ("\n\n" + TEXT.replace("\n", " \t\r\n"), "utf-8"),
        (TEXT.replace("type: svm, C", "Type: SVM, c").replace("data:", "DATA:").replace("path", "Path"), "utf-8"),
    ],
)
def test_files_as_people_save_them(load, text, encoding):
    assert load(text, encoding).resolved() == load(TEXT).resolved()


def test_a_long_run_of_spaces_inside_a_line_is_read(load):
    """A pattern that starts again at each space would take many minutes."""
    assert load(TEXT.replace("C: 1e-3", "C:" + 500_000 * " " + "1e-3")).decoders["svm"].C == 1e-3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("window", "windwo", "line 6.*Did you mean 'window'"),
        ("C: 1e-3", "kernal: rbf", "line 10.*Did you mean 'kernel'"),
        ("C: 1e-3", "C: -1", "line 10.*decoders.svm.C.*greater than 0"),
        ("C: 1e-3", "C: [1, -1]", "line 10.*greater than 0"),
        ("C: 1e-3", "kernel: rbff", "Did you mean 'rbf'"),
        ("band_power", "bandpower", "line 8.*Did you mean 'band_power'"),
        ("log: no", "aling: subject", "Did you mean 'align'"),
        ("log: no", "bands: {mu: [13, 8]}", "bands.mu.*smaller"),
        ("log: no", "rank: {n_feature: 3}", "Did you mean 'n_features'"),
        ("  window", "  path: x\n  window", "line 6.*'path' is repeated"),
        ("  window", "\twindow", "line 6.*tabs"),
        ("étude", "!!python/object/apply:os.getcwd []", "never runs code"),
        ("étude", "[" * 50 + "]" * 50, "20 levels"),
        ("étude", "[" * 5000, "20 levels"),
        ("étude", "&a [*a]", "20 levels"),
        ("étude", "x" * 1_000_001, "1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_name_their_line_and_the_nearest_choice(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(TEXT.replace(old, new))


names = st.text(
    st.characters(codec="ascii", min_codepoint=32, max_codepoint=126), min_size=1, max_size=6
) | st.sampled_from(["null", "~", "08", "no", "1e-3", "é"])


@given(
    st.dictionaries(names, names, min_size=1, max_size=3),
    st.floats(1e-9, 1e9),
    st.sampled_from(sorted(set(types_of("feature")) - {"join"})),
)
@pytest.mark.slow
def test_a_resolved_experiment_reads_back_as_itself(tmp_path_factory, events, cost, kind):
    features = {
        "f": {"type": kind, "align": "subject", "rank": "mahalanobis"},
        "j": {"join": ["f", "csp"], "kernel": "rbf"},
    }
    resolved = load_experiment(
        {"data": {"path": "{subject}.edf", "events": events}, "features": features, "decoders": {"svm": {"C": cost}}}
    ).resolved()
    (file := tmp_path_factory.mktemp("e") / "e.yaml").write_text(yaml_text(resolved), "utf-8")
    assert load_experiment(file).resolved() == resolved


def test_lists_and_ranges_become_dimensions_only_where_one_value_is_expected():
    experiment = load_experiment(
        {
            "preprocess": {"band": [[8, 12], [20, 24]], "notch": [50, 100]},
            "features": {"csp": {"n_components": {"range": [2, 8]}, "window": [0, [1, 2]]}},
            "decoders": {"d": {"type": ["svm", "logistic"], "C": {"range": [1, 100], "log": True}}},
        }
    )
    assert {each.name: each.grid() for each in experiment.dimensions} == {
        "preprocess.band": [[8, 12], [20, 24]],
        "features.csp.n_components": [2, 4, 5, 6, 8],
        "features.csp.window.1": [1, 2],
        "decoders.d.type": ["svm", "logistic"],
        "decoders.d.C": pytest.approx([1, 10**0.5, 10, 10**1.5, 100]),
    }


@pytest.mark.parametrize("kind", ["feature", "decoder"])
def test_every_type_has_a_search_space_and_documented_options(kind):
    for name, cls in types_of(kind).items():
        if name != "join" and options_of(cls) and cls.__module__.startswith("neurofold."):
            assert load_experiment({f"{kind}s": [name]}).with_default_space().dimensions
            assert all(option.meaning for option in options_of(cls).values()), name


def test_the_published_schema_is_current_and_knows_good_from_bad():
    schema = json.loads((Path(__file__).parents[3] / "docs" / "experiment.schema.json").read_text("utf-8"))
    assert schema == json.loads(json.dumps(experiment_schema())), "run: neurofold schema > docs/experiment.schema.json"
    validator = jsonschema.Draft202012Validator(schema)
    for preset in PRESETS.glob("*.yaml"):
        validator.validate(yaml.safe_load(preset.read_text("utf-8")))
    assert not validator.is_valid({"data": {"windwo": [0, 1]}}) and not validator.is_valid(
        {"decoders": {"a": {"type": "svm", "cost": 1}}}
    )
