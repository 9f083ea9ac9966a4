import mne
import numpy as np
import pytest
from cohorts import CHANNELS, EVENTS, SFREQ, SIMPLE, cohort_of, make_raw
from scipy.signal import butter, lfilter, welch

from neurofold.data import from_mne
from neurofold.data.readers.common import from_mne_object
from neurofold.data.recording.profile import profile_of
from neurofold.experiments import run


def session_of(person, session):
    """A person has a rhythm and a mixing of their own. Each session has new noise and its own gain."""
    own = np.random.default_rng(person)
    rng = np.random.default_rng([person, session, 1])
    template = make_raw(100 * person + session)
    sources = rng.standard_normal((len(CHANNELS), template.n_times))
    peak = own.uniform(7, 13)
    sources[:3] += 6 * lfilter(
        *butter(2, [peak - 1, peak + 1], "band", fs=SFREQ), rng.standard_normal(sources[:3].shape)
    )
    mixed = (np.eye(len(CHANNELS)) + 0.4 * own.standard_normal((len(CHANNELS),) * 2)) @ sources
    return mne.io.RawArray(1e-5 * rng.uniform(0.5, 2) * mixed, template.info).set_annotations(template.annotations)


def cautions_on(raws):
    return cohort_of({"data": EVENTS}, from_mne(raws)).cautions


def test_one_person_under_two_names_is_named():
    raws = {f"p{person}": session_of(person, 0) for person in range(6)} | {"again": session_of(2, 1)}
    (caution,) = cautions_on(raws)
    assert "(again, p2)." in caution and caution.count("(") == 1


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_different_people_and_people_of_plain_noise_are_not(seed):
    assert not cautions_on({f"p{person}": session_of(10 * seed + person, 0) for person in range(4 + seed)})
    assert not cautions_on({f"p{person}": make_raw(10 * seed + person) for person in range(4 + 2 * seed)})


@pytest.mark.slow
def test_run_says_so_first_and_at_the_top_of_the_report(workspace):
    raws = {f"p{person}s{session}": session_of(person, session) for person in range(3) for session in range(2)}
    document = {"data": EVENTS, **SIMPLE, "evaluation": {"controls": False, "explain": "none"}}
    results = run(document, from_mne(raws), workspace=workspace, jobs=1)
    assert "(p0s0, p0s1), (p1s0, p1s1), (p2s0, p2s1)" in results.warnings[0]
    page = (results.folder / "report.html").read_text("utf-8")
    assert page.index("may be the same person") < page.index("<h2")


def test_the_spectra_are_welchs():
    raw = session_of(0, 0)
    profile = profile_of(from_mne_object(raw), set(), {})
    _, expected = welch(raw.get_data(profile.channels), SFREQ, nperseg=round(SFREQ))
    ratios = profile.spectra[:, 2:45] / expected[:, 2:45]
    assert np.median(ratios) == pytest.approx(1, abs=0.1) and np.log(ratios).std() < 0.2
