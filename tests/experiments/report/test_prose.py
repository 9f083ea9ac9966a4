"""Features and decoders in words, and the references that go with them."""

import re
from pathlib import Path

import pytest
from sklearn.naive_bayes import GaussianNB

from neurofold.experiments import Results, load_experiment
from neurofold.experiments.config.registry import types_of
from neurofold.experiments.report import page
from neurofold.experiments.report.prose import components
from neurofold.experiments.report.prose.components import decoders_text, features_text
from neurofold.experiments.report.prose.references import known_references

CITATION = re.compile(r"((?:Van )?[A-ZŠ][\w-]+(?: et al\.| and [A-Z]\w+)?) \(?((?:19|20)\d\d)\b")
REQUIRED = {"ssvep": {"frequencies": [13, 17]}, "join": {"parts": ["csp", "emd"]}}


def features_in_words(**entries):
    return features_text(load_experiment({"features": entries}).resolved()["features"])


def decoders_in_words(**entries):
    return decoders_text(load_experiment({"decoders": entries}).resolved()["decoders"])


def test_every_built_in_type_reads_as_prose():
    def built_in(kind):
        names = [name for name, cls in types_of(kind).items() if cls.__module__.startswith("neurofold.")]
        return {name: REQUIRED.get(name, {}) for name in names}

    text = features_in_words(**built_in("feature")) + decoders_in_words(**built_in("decoder"))
    assert not re.findall(r"True|False|None|[\[{]|\w_\w", re.sub("“.*?”|`.*?`", "", text))


def test_the_beamformer_and_the_head_are_said_and_idle_options_are_not():
    beamformed = features_in_words(source_power={"reg": 0.1})
    assert "LCMV beamformer" in beamformed and "10% diagonal loading" in beamformed and "fsaverage cortex" in beamformed
    head = {"freesurfer": "mri", "trans": "trans.fif"}
    own = features_in_words(source_power={"method": "wmne", "reg": 0.1, "snr": 2, "head": head})
    assert "minimum norm" in own and "signal-to-noise ratio of 2" in own and "own FreeSurfer anatomy" in own
    assert "loading" not in own and "template" not in own


def test_options_are_said_with_their_values_and_what_is_shared_only_once():
    text = features_in_words(
        one={"type": "band_power", "whiten": True, "bands": {"mu": [8, 12.5]}, "log": False, "align": "run"},
        two={"type": "csp", "whiten": True, "n_components": 1, "rank": {"n_features": 3}},
        three={"type": "log_variance", "window": [0.5, 2]},
    )
    assert "“one” was band power, in the band mu (8-12.5 Hz), on a linear scale." in text
    assert "within each run without labels, by z-scoring" in text and "best 3 features" in text
    assert "from 0.5 to 2 s" in text and text.count("whitened") == 1 and "For “one” and “two”, each person's" in text
    assert "C = 0.001" in decoders_in_words(svm={"C": 0.001})


def test_a_type_an_option_or_a_value_with_no_phrase_is_still_said(monkeypatch):
    monkeypatch.setitem(components.phrases(), "decoder", {"svm": {"is": "an SVM", "kernel": {"linear": "linear"}}})
    text = decoders_in_words(svm={"C": 3, "kernel": "rbf"}, ridge={}, bayes=GaussianNB())
    assert "The option `C` was 3 and the option `kernel` was rbf." in text and "gamma" not in text
    assert "“ridge” was of the type `ridge` (least squares" in text and "“bayes” was the plug-in `GaussianNB`." in text


@pytest.mark.parametrize("name", ["band_power", "connectivity", "source_power", "source_amplitude"])
def test_the_default_bands_are_those_that_are_measured(name):
    text = features_in_words(**{name: {}})
    bands = types_of("feature")[name]().measured_bands().values()
    assert re.findall(r"(\d+)-(\d+) Hz", text) == [(f"{low:g}", f"{high:g}") for low, high in bands]


def test_every_work_that_a_report_can_cite_has_a_whole_reference():
    report = Path(page.__file__).parent
    files = [report / "prose/phrases.yaml", *report.rglob("*.py"), *report.parent.glob("studies/*/report.py")]
    cited = {" ".join(found) for file in files for found in CITATION.findall(file.read_text("utf-8"))}
    # Where a line breaks inside a citation, only its end is found.
    unknown = [each for each in cited if not any(known.endswith(each) for known in known_references())]
    assert len(cited) > 30 and unknown == []
    for citation, reference in known_references().items():
        assert reference.startswith(citation.split()[0]) and f"({citation[-4:]}). " in reference


def test_the_page_lists_what_its_methods_cite_and_nothing_else():
    methods = page.Chapter("Methods", ["As Šidák (1967) did, with a correction (Holm 1979; Welch 1967)."])
    html = page.page_text("", Results("", {}), [], methods=[methods])
    assert re.findall(r"<li>(\w+) ", html.partition("References")[2]) == ["Holm", "Šidák", "Welch"]


def test_regressors_are_described_without_classes():
    entries = load_experiment({"decoders": ["ridge", "svm", "gaussian_process", "mlp"]}).resolved()["decoders"]
    assert "softmax" in decoders_text(entries) and "classes" in decoders_text(entries)
    text = decoders_text(entries, "regressor")
    assert "support vector regression" in text and "softmax" not in text and "class" not in text
