import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import NAMES, assert_all_found, cut, plant, trials_in, write_xdf, xdf_stream

from neurofold.data import InputError

PLANTED = plant()
STAMPS = 1000 + np.arange(PLANTED.n_times) / 128


def signal(stamps=STAMPS, kept=slice(None), rate=128):
    return xdf_stream("EEG", rate, stamps[kept], PLANTED.microvolts.T[kept], [(name, "EEG") for name in NAMES])


def cues(stamps=STAMPS, rate=0, kind="Markers", as_value=str):
    return xdf_stream(kind, rate, stamps[PLANTED.cues], [[as_value(code)] for code in PLANTED.codes])


@pytest.mark.parametrize("rate", [0, 0.5, 1, 128, 1000])
@pytest.mark.parametrize(("kind", "as_value"), [("Markers", str), ("Markers", float), ("Stimulation", float)])
def test_a_marker_streams_declared_rate_moves_no_marker(tmp_path, rate, kind, as_value):
    assert_all_found(cut(write_xdf(tmp_path / "a.xdf", signal(), cues(STAMPS, rate, kind, as_value))), PLANTED)


@pytest.mark.parametrize("as_value", [str, float])
@pytest.mark.parametrize("every", [4, 16])
def test_a_slow_stream_that_repeats_its_value_marks_only_its_changes(tmp_path, every, as_value):
    line = xdf_stream("Markers", 128 / every, STAMPS[::every], [[as_value(code)] for code in PLANTED.line(48)[::every]])
    found = cut(write_xdf(tmp_path / "a.xdf", signal(), line))
    assert trials_in(found, PLANTED, late=every - 1) == list(range(10))


@pytest.mark.parametrize("declared", [0, 128, 1000])
def test_the_time_stamps_outweigh_the_declared_rate(tmp_path, declared):
    drifting = 1000 + 1.002 * (STAMPS - 1000) if declared == 128 else STAMPS
    found = cut(write_xdf(tmp_path / "a.xdf", signal(drifting, rate=declared), cues(drifting)))
    assert_all_found(found, PLANTED)
    assert ("declares" in found.said) == (declared != 128)


@settings(max_examples=15)
@given(
    dropouts=st.dictionaries(st.integers(5, 2900), st.sampled_from([1, 2, 5, 40, 300]), min_size=1, max_size=3),
    jitter=st.sampled_from([0, 0.0005]),
)
@pytest.mark.slow
def test_exactly_the_trials_that_no_dropout_touches_are_kept(tmp_path_factory, dropouts, jitter):
    kept = np.ones(PLANTED.n_times, bool)
    for start, length in dropouts.items():
        kept[start : start + length] = False
    stamps = STAMPS + jitter * np.random.default_rng(0).standard_normal(len(STAMPS))
    found = cut(write_xdf(tmp_path_factory.mktemp("xdf") / "a.xdf", signal(stamps, kept), cues()))
    assert_all_found(
        found, PLANTED, but=[number for number, cue in enumerate(PLANTED.cues) if not kept[cue:][:96].all()]
    )


@pytest.mark.parametrize("seconds", [0.3, 8, 900])
def test_a_signal_whose_stamps_step_back_is_refused(tmp_path, seconds):
    with pytest.raises(InputError, match="run backwards"):
        cut(write_xdf(tmp_path / "a.xdf", signal(STAMPS - seconds * (STAMPS > 1011)), cues()))


def test_markers_whose_stamps_step_back_get_a_caution(tmp_path):
    assert "run backwards" in cut(write_xdf(tmp_path / "a.xdf", signal(), cues(STAMPS - 7 * (STAMPS > 1011)))).said


def test_a_file_that_was_cut_short_is_read_in_silence(tmp_path, capfd):
    path = write_xdf(tmp_path / "a.xdf", signal(), cues(), cues(kind="Events"))
    path.write_bytes(path.read_bytes()[:-60])
    assert_all_found(cut(path), PLANTED)
    assert capfd.readouterr() == ("", "")
