"""Reference scores on public recordings. Skipped unless NEUROFOLD_REAL_DATA is set."""

import mne
import mne_bids
import numpy as np
import pytest
from cohorts import EEGMMIDB, cohort_of, planned, scored, top_score
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.experiments import init, load_experiment, study
from neurofold.features import SourcePower

pytestmark = pytest.mark.usefixtures("real")
RHYTHM = {"data": EEGMMIDB | {"window": [1, 4]}, "preprocess": {"band": [8, 30]}}
SENSORIMOTOR = ["precentral", "postcentral", "paracentral", "supramarginal"]


@pytest.mark.long
def test_the_tangent_space_scores_and_one_fold_equals_pyriemann_and_scikit_learn(real_cache):
    document = RHYTHM | {"features": ["tangent_space"], "decoders": ["logistic"]}
    results = scored(document, cache=real_cache)
    assert top_score(results) == pytest.approx(0.57, abs=0.03)
    plan, context = planned(document, cache=real_cache)
    (fold_set,) = plan.fold_sets
    covariances = Covariances("oas").transform(
        np.concatenate([person.signals(context.cache).data for person in fold_set.people]).astype(float)
    )
    fold, labels = fold_set.folds[0], fold_set.table["label"].to_numpy()
    space = TangentSpace().fit(covariances[fold.train])
    model = LogisticRegression(class_weight="balanced").fit(
        space.transform(covariances[fold.train]), labels[fold.train]
    )
    assert list(model.predict(space.transform(covariances[fold.test]))) == list(
        results.predictions["predicted"][fold.test]
    )


@pytest.mark.parametrize("feature", [{"type": "tangent_space"}, {"type": "source_power", "regions": SENSORIMOTOR}])
@pytest.mark.slow
def test_aligned_pipelines_score_about_064(real_cache, feature):
    document = RHYTHM | {"features": {"f": feature | {"align": "subject"}}, "decoders": {"logistic": {"C": 0.1}}}
    assert top_score(scored(document, cache=real_cache)) == pytest.approx(0.64, abs=0.03)


@pytest.mark.slow
def test_the_full_protocol_flags_the_eyes(real_cache):
    preset = load_experiment("physionet-full")
    only = preset.changed(
        features={"waveform": preset.document["features"]["waveform"]}, evaluation={"controls": "eye_channels"}
    )
    results = scored(only, cache=real_cache, checked=True)
    assert top_score(results) == pytest.approx(0.79, abs=0.03) and results.controls["flagged"].item()


@pytest.mark.slow
def test_right_hand_imagery_lowers_beta_most_in_left_sensorimotor_cortex(real_cache):
    people = cohort_of(
        {"data": EEGMMIDB | {"window": [-1, 3.5]}, "preprocess": {"average": True}}, cache=real_cache
    ).people
    feature, cache = SourcePower(bands={"beta": (17, 25)}, window=(0.4, 2.8), baseline=(-0.4, 0)), Cache(real_cache)
    change = np.mean(
        [feature.measure(person.signals(cache))[person.samples(cache)["label"] == "right"][0] for person in people],
        axis=0,
    )
    assert feature.describe(people[0].empty_signals)["place"][change.argmin()] in ("postcentral-lh", "precentral-lh")


@pytest.mark.long
def test_init_then_run_on_eegmmidb_and_on_a_bids_copy(real, tmp_path):
    for path in sorted(real.glob("eegmmidb/S00[123]/*R0[48].edf")):
        (tmp_path / "plain" / path.parent.name).mkdir(parents=True, exist_ok=True)
        (tmp_path / "plain" / path.parent.name / path.name).symlink_to(path)
        mne_bids.write_raw_bids(
            mne.io.read_raw(path),
            mne_bids.BIDSPath(path.parent.name, task="imagery", run=path.stem[-2:], root=tmp_path / "bids"),
        )
    plain, bids = (scored(init(tmp_path / name, tmp_path / f"{name}.yaml")).predictions for name in ("plain", "bids"))
    assert list(plain["predicted"]) == list(bids["predicted"]) and set(plain["true"]) == {"T1", "T2"}


@pytest.mark.long
def test_eegmat_runs_as_init_writes_it_and_its_run_order_is_flagged(real, tmp_path):
    file = init(real / "eegmat", tmp_path / "e.yaml")
    assert "The files do not say what these mean" in file.read_text("utf-8")
    results = scored(file, cache=tmp_path / "cache", checked=True)
    assert results.summary["n_subjects"].tolist() == [6, 6] and set(results.dropped["reason"]) == {"flat signal"}
    assert results.controls.set_index("control")["flagged"]["run_order"]


def test_high_gamma_refuses_160_hz_with_the_rate_it_needs(tmp_path):
    with pytest.raises(InputError, match="at least 250 Hz.*160 Hz"):
        study("high-gamma", {"data": EEGMMIDB | {"select": {"subject": "S001", "run": "04"}}}, workspace=tmp_path)
