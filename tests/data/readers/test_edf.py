from dataclasses import replace

import edfio
import numpy as np
import pyedflib.highlevel
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import NAMES, assert_all_found, cut, plant, write_edf

from neurofold.data import InputError

PLANTED = plant()


def with_edfio(path, *extra, unit="uV", in_a_microvolt=1):
    signals = [
        edfio.EdfSignal(in_a_microvolt * row, 128, label=name, physical_dimension=unit)
        for name, row in zip(NAMES, PLANTED.microvolts, strict=True)
    ]
    cues = zip(PLANTED.seconds, PLANTED.codes, strict=True)
    annotations = None if extra else [edfio.EdfAnnotation(second, None, str(code)) for second, code in cues]
    edfio.Edf([*signals, *extra], annotations=annotations).write(path)
    return path


@pytest.mark.parametrize(("unit", "in_a_microvolt"), [("uV", 1), ("UV", 1), ("mV", 1e-3), ("nV", 1e3)])
def test_edfio(tmp_path, unit, in_a_microvolt):
    assert_all_found(cut(with_edfio(tmp_path / "a.edf", unit=unit, in_a_microvolt=in_a_microvolt)), PLANTED)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_pyedflib(tmp_path, name):
    header = {
        "annotations": [[second, -1, str(code)] for second, code in zip(PLANTED.seconds, PLANTED.codes, strict=True)]
    }
    channels = pyedflib.highlevel.make_signal_headers(NAMES, sample_frequency=128)
    pyedflib.highlevel.write_edf(str(tmp_path / name), PLANTED.microvolts, channels, header)
    assert_all_found(cut(tmp_path / name), PLANTED)


def test_a_bdf_that_is_named_edf(tmp_path):
    path = write_edf(tmp_path / "a.bdf", PLANTED, {"Status": PLANTED.line()}).rename(tmp_path / "a.edf")
    assert_all_found(cut(path), PLANTED)


@pytest.mark.parametrize(("unit", "factor"), [("", 1), ("uV", 1), ("uV", 1e6), ("mV", 1e-3), ("mV", 1)])
@pytest.mark.parametrize("label", ["Marker", "Trigger"])
def test_codes_are_found_in_whatever_scale_they_were_stored(tmp_path, label, unit, factor):
    line = edfio.EdfSignal(factor * 1.0 * PLANTED.line(), 128, label=label, physical_dimension=unit)
    assert_all_found(cut(with_edfio(tmp_path / "a.edf", line)), PLANTED)


def test_a_slow_marker_channel_is_not_interpolated(tmp_path):
    found = cut(write_edf(tmp_path / "a.edf", PLANTED, {"Marker": PLANTED.line(4)[3::4]}))
    assert found.kept["start"].tolist() == (PLANTED.cues // 4 / 32).tolist() and "ignored" not in found.said


def test_a_fast_trigger_loses_no_brief_code_and_changes_no_time(tmp_path):
    line = np.zeros(4 * PLANTED.n_times)
    line[4 * PLANTED.cues] = PLANTED.codes
    found = cut(write_edf(tmp_path / "a.edf", PLANTED, {"Trigger": line}))
    assert_all_found(replace(found, microvolts=found.microvolts[..., ::4]), PLANTED)


@settings(max_examples=20)
@given(
    pauses=st.dictionaries(st.integers(1, 23), st.sampled_from([1 / 128, 0.3, 2, 4000]), min_size=1, max_size=4),
    first=st.sampled_from([0, 0.25]),
    ending=st.sampled_from(["edf", "bdf"]),
)
@pytest.mark.slow
def test_every_cue_keeps_its_bump_across_pauses(tmp_path_factory, pauses, first, ending):
    lost = first + np.cumsum([pauses.get(record, 0) for record in range(24)])
    events = [(cue / 128 + lost[cue // 128], 0, code) for cue, code in zip(PLANTED.cues, PLANTED.codes, strict=True)]
    path = tmp_path_factory.mktemp("edf") / f"a.{ending}"
    found = cut(write_edf(path, PLANTED, events=events, record_starts=np.arange(24) + lost), window=[0, 1.25])
    assert_all_found(
        found, PLANTED, but=[number for number, cue in enumerate(PLANTED.cues) if cue // 128 + 1 in pauses]
    )


def test_an_events_table_is_on_the_clock_of_a_file_with_pauses(tmp_path):
    starts = np.arange(24) + 5 * (np.arange(24) >= 9)
    seconds = PLANTED.seconds + 5 * (PLANTED.seconds >= 9)
    rows = [f"{second},{code}" for second, code in zip([*seconds, 11], [*PLANTED.codes, 1], strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["onset,marker", *rows]))
    path = write_edf(tmp_path / "a.edf", PLANTED, events=[], record_starts=starts)
    found = cut(path, markers={"table": str(tmp_path / "a.csv")})
    assert_all_found(found, PLANTED)
    assert found.dropped == ["its marker falls in a gap"]


def test_records_that_run_backwards_are_refused(tmp_path):
    with pytest.raises(InputError, match="run backwards after 11 s"):
        cut(write_edf(tmp_path / "a.edf", PLANTED, events=[], record_starts=np.arange(24) % 12))
