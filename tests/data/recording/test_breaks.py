"""No filter and no trial crosses a break, in any format."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import assert_all_found, cohort_at, cut, plant, write_edf

from neurofold.data import from_mne
from neurofold.data.cache import Cache

PLANTED = plant()
JOIN = 10 * 128  # just before the fifth cue
STEPPED = PLANTED.with_step(JOIN)
EVENTS = [(second, 0, code) for second, code in zip(PLANTED.seconds, PLANTED.codes, strict=True)]


def marked(planted, text, sample=JOIN, seconds=0.0):
    raw = planted.raw()
    raw.annotations.append(sample / planted.sfreq, seconds, text)
    return raw


def joined(planted, sample=JOIN):
    whole = planted.raw()
    return mne.concatenate_raws([whole.copy().crop(0, (sample - 1) / 128), whole.copy().crop(sample / 128)])


def as_new_segment(path, planted):
    planted.raw().export(path)
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write(f"Mk99=New Segment,,{JOIN + 1},1,0,20200101100500000000\n")


def as_biosemi(path, planted):
    new_epoch = 0x10000 * np.isin(np.arange(planted.n_times) // 128, [0, JOIN // 128])
    write_edf(path, planted, {"Status": planted.line() | new_epoch})


def as_discontinuous(path, planted):
    starts = np.arange(24) + 7.5 * (np.arange(24) >= JOIN // 128)
    events = [(second + 7.5 * (second >= JOIN / 128), 0, code) for second, _, code in EVENTS]
    write_edf(path, planted, events=events, record_starts=starts)


WRITERS = {
    "joined_raw.fif": lambda path, planted: joined(planted).save(path),
    "joined.edf": lambda path, planted: joined(planted).export(path, physical_range=(-100, 3200)),
    "joined.vhdr": lambda path, planted: joined(planted).export(path),
    "joined.set": lambda path, planted: joined(planted).export(path),
    "skip_raw.fif": lambda path, planted: marked(planted, "BAD_ACQ_SKIP", JOIN - 20, 20 / 128).save(path),
    "boundary.set": lambda path, planted: marked(planted, "boundary", JOIN - 0.5, 5).export(path),
    "numeric.set": lambda path, planted: marked(planted, "-99", JOIN - 0.5, 5).export(path),
    "boundary.edf": lambda path, planted: write_edf(path, planted, events=[*EVENTS, (10, 5, "boundary")]),
    "segment.vhdr": as_new_segment,
    "biosemi.bdf": as_biosemi,
    "paused.edf": as_discontinuous,
    "paused.bdf": as_discontinuous,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_step_of_3_mv_at_a_break_reaches_no_trial(tmp_path, name):
    WRITERS[name](tmp_path / name, STEPPED)
    assert_all_found(cut(tmp_path / name), PLANTED)
    found = cut(tmp_path / name, preprocess={"band": [1, 40]}, window=[-0.25, 0.75])
    assert found.dropped == ["crosses a break"]
    before = mne.filter.filter_data(PLANTED.microvolts[:, :JOIN], 128, 1, 40, method="iir")
    after = mne.filter.filter_data(PLANTED.microvolts[:, JOIN:], 128, 1, 40, method="iir")
    expected = [np.hstack([before, after])[:, cue - 32 : cue + 96] for cue in np.delete(PLANTED.cues, 4)]
    np.testing.assert_allclose(found.microvolts, expected, atol=0.2)


def test_the_same_step_rings_where_nothing_marks_it():
    found = cut(recordings=from_mne({"a": STEPPED.raw()}), preprocess={"band": [1, 40]})
    assert np.abs(found.microvolts).max() > 300


@pytest.mark.parametrize(
    "preprocess",
    [
        {"band": [1, 30], "filter": "fir"},
        {"band": [1, 30], "resample": 100},
        {"band": [0.1, 30], "filter": "fir", "resample": 256, "notch": 50},
    ],
    ids=str,
)
def test_no_kind_of_filter_feels_what_is_beyond_a_break(preprocess):
    """Among the stretches are one of a single sample, and one that a trial fills exactly."""
    joins = [JOIN - 1, JOIN, PLANTED.cues[6], PLANTED.cues[6] + 96]

    def filtered(microvolts):
        planted = PLANTED
        for join in joins:
            planted = planted.with_step(join, microvolts)
        raw = planted.raw()
        raw.annotations.append(np.array(joins) / 128, [0] * 4, ["EDGE boundary"] * 4)
        found = cut(recordings=from_mne({"a": raw}), preprocess=preprocess)
        return found.microvolts - found.microvolts.mean(axis=2, keepdims=True)

    assert len(filtered(3000)) == 10
    np.testing.assert_allclose(filtered(3000), filtered(1000), atol=0.05)


def test_the_time_before_the_cue_crosses_no_break_and_no_bad_span():
    raw = joined(STEPPED)
    raw.annotations.append(PLANTED.seconds[7] - 0.4, 0.2, "BAD_blink")
    person = cohort_at(recordings=from_mne({"a": raw}), preprocess={"band": [1, 40]}).people[0]
    earlier = person.before_the_cue(64, Cache())
    reasons = earlier.trials(Cache())["dropped"]
    assert reasons[reasons != ""].to_dict() == {4: "crosses a break", 7: "in a span marked bad"}
    assert np.abs(earlier.signals(Cache()).data).max() < 5e-6


@pytest.mark.parametrize("text", ["bad", "BADblink", "Bad Interval/Userdefined", "bad-muscle", "Comment/BAD_eye"])
def test_any_annotation_that_starts_with_bad_rejects(text):
    found = cut(recordings=from_mne({"a": marked(PLANTED, text, PLANTED.cues[2] + 10, 0.1)}))
    assert_all_found(found, PLANTED, but=[2])


@settings(max_examples=20)
@given(st.sets(st.integers(10, PLANTED.n_times - 10), min_size=1, max_size=5))
@pytest.mark.slow
def test_exactly_the_trials_that_no_join_cuts_are_kept(joins):
    planted = PLANTED
    for join in joins:
        planted = planted.with_step(join)
    raw = planted.raw()
    for join in joins:
        raw.annotations.append(join / 128, 0, "EDGE boundary")
    cut_through = [number for number, cue in enumerate(PLANTED.cues) if any(cue < join < cue + 96 for join in joins)]
    assert_all_found(cut(recordings=from_mne({"a": raw})), PLANTED, but=cut_through)
