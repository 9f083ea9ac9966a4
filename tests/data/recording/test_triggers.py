"""The codes that the experimenter sent, whatever else is on the line and whatever file holds it."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import NAMES, assert_all_found, cut, plant, write_edf, write_xdf, xdf_stream

from neurofold.data import from_mne
from neurofold.data.recording.triggers import codes_on

PLANTED = plant()
USUAL_CODES = [
    [1], [1, 2], [1, 3], [1, 2, 3], [1, 2, 4, 8], [5, 7], [10, 20], [11, 12, 21, 22], [1, 255], [254, 255], [128, 129],
    [769, 770, 771], [1, 2, 256], list(range(1, 10)), [1, -1], [-1, -2], [1] * 9 + [2] * 9 + [3],
]  # fmt: skip


def sent(codes, seed, width, n_trials=38):
    """A line at 250 Hz with a code every 2 s, and each code's sample and text."""
    order = np.random.default_rng(seed).permutation(np.resize(codes, n_trials))
    line = np.zeros((n_trials + 2, 500), np.int64)
    line[1:-1, :width] = order[:, None]
    return line.ravel(), [(500 * number, str(code)) for number, code in enumerate(order, 1)]


def found_on(line):
    codes = codes_on(line, "STI", 250, None, zero_counts=False)
    return sorted(marker[:2] for marker in codes.markers), codes.notes


@pytest.mark.parametrize("codes", USUAL_CODES, ids=str)
def test_clean_codes_come_out_untouched_and_with_no_note(codes):
    for width in (1, 2, 10, 250, 400, 499):
        line, expected = sent(codes, width, width)
        assert found_on(line) == (expected, [])
        assert found_on(line[500:]) == ([(sample - 500, text) for sample, text in expected], [])


@pytest.mark.parametrize("codes", [codes for codes in USUAL_CODES[1:] if min(codes) > 0], ids=str)
def test_codes_back_to_back_come_out_untouched(codes):
    line, _ = sent(codes, 0, 500)
    changes = np.flatnonzero(np.diff(line))[:-1] + 1
    assert found_on(line) == ([(sample, str(line[sample])) for sample in changes], [])


@given(
    codes=st.lists(st.integers(1, 31), min_size=1, max_size=6, unique=True),
    seed=st.integers(0, 99),
    high=st.sampled_from([0, 0xF000, 0xFE00, 0x10000, 128, -32768, -512]),
    ramps=st.booleans(),
    presses=st.sampled_from([0, 1, 12, 38]),
)
def test_noise_on_the_line_changes_no_code(codes, seed, high, ramps, presses):
    line, expected = sent(codes, seed, 250)
    rng = np.random.default_rng(seed)
    starts = np.array([sample for sample, _ in expected])
    if ramps:
        line[starts + 250] = line[starts] & (line[starts] - 1)
        line[starts] &= -line[starts]
    for start in rng.choice(starts, presses, replace=False):
        line[start + rng.choice([40, 100, 230, 300, 480]) :][:40] |= 256
    markers, _ = found_on(line | high)
    assert [marker for marker in markers if marker[1] != "256"] == expected


@pytest.mark.parametrize("idle", [255, 65535, 99, -1])
@pytest.mark.parametrize("codes", [[1], [1, 3], [2, 3], [5, 7], [10, 20]], ids=str)
def test_codes_that_take_the_idle_values_place_keep_all_their_bits(codes, idle):
    line, expected = sent(codes, 0, 10)
    assert found_on(np.where(line == 0, idle, line))[0] == expected


@pytest.mark.parametrize("idle", [255, 65535, -1])
@pytest.mark.parametrize("codes", [[1], [1, 2], [3, 7, 15], [11, 12, 21, 22]], ids=str)
def test_codes_that_pull_the_line_low(codes, idle):
    line, expected = sent(codes, 0, 10)
    assert found_on(line ^ idle)[0] == expected


def test_a_single_line_that_is_pulled_low_marks_its_fall():
    line, expected = sent([5], 0, 10)
    assert found_on(5 - line)[0] == expected


def test_a_button_during_codes_that_never_return_to_zero():
    line = np.repeat(np.resize([1, 2], 20), 500)
    line[(np.arange(len(line)) - 100) % 1500 < 30] |= 256
    assert [marker for marker in found_on(line)[0] if marker[1] != "256"] == [
        (500 * number, str(number % 2 + 1)) for number in range(20)
    ]


def as_table(path, line):
    table = pd.DataFrame(PLANTED.microvolts.T, columns=NAMES)
    table.assign(time=np.arange(PLANTED.n_times) / PLANTED.sfreq, Trigger=line).to_csv(path, index=False)


def as_xdf(path, line, apart=False):
    stamps = 1000 + np.arange(PLANTED.n_times) / PLANTED.sfreq
    channels = [(name, "EEG") for name in NAMES]
    if apart:
        signal = xdf_stream("EEG", PLANTED.sfreq, stamps, PLANTED.microvolts.T, channels)
        write_xdf(path, signal, xdf_stream("Triggers", PLANTED.sfreq, stamps, line[:, None]))
    else:
        rows = np.c_[PLANTED.microvolts.T, line]
        write_xdf(path, xdf_stream("EEG", PLANTED.sfreq, stamps, rows, [*channels, ("TRG", "Trigger")]))


def without_a_unit(path, line):
    PLANTED.raw(False, Marker=line).set_channel_types({"Marker": "misc"}, on_unit_change="ignore").export(path)


WRITERS = {
    "a_raw.fif": lambda path, line: PLANTED.raw(False, STI101=line).save(path),
    "a.edf": lambda path, line: write_edf(path, PLANTED, {"Marker": line}),
    "status.edf": lambda path, line: write_edf(path, PLANTED, {"Status": line}),
    "a.bdf": lambda path, line: write_edf(path, PLANTED, {"Status": line & 0xFFFF | 0x900000}),
    "exported.bdf": lambda path, line: PLANTED.raw(False, Status=line).export(path),
    "a.set": lambda path, line: PLANTED.raw(False, Trigger=line).export(path),
    "a.vhdr": lambda path, line: PLANTED.raw(False, Trigger=line).export(path),
    "unitless.vhdr": without_a_unit,
    "a.csv": as_table,
    "a.xdf": as_xdf,
    "apart.xdf": lambda path, line: as_xdf(path, line, apart=True),
}
FAULTS = {
    "none": lambda: PLANTED.line(),
    "unplugged": lambda: PLANTED.line() | 0xFF00,
    "top bit": lambda: PLANTED.line() - 32768,
    "active low": lambda: PLANTED.line() ^ 255,
    "button": lambda: PLANTED.line(128) | np.roll(256 * (PLANTED.line(12) == 1), 40) | 0x1000,
}


@pytest.mark.filterwarnings("ignore:Encountered unsupported non-voltage")
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.slow
def test_each_fault_in_each_format(tmp_path, name, fault):
    WRITERS[name](tmp_path / name, FAULTS[fault]())
    found = cut(tmp_path / name)
    assert_all_found(found, PLANTED)
    assert list(found.names) == NAMES


def in_memory(**lines):
    return from_mne({"a": PLANTED.raw(False, **lines)})


def test_a_mask_keeps_only_its_bits():
    line = PLANTED.line(codes=PLANTED.codes + 16 * np.arange(10))
    assert_all_found(cut(recordings=in_memory(STI=line), markers={"mask": "0x0F"}), PLANTED)


@pytest.mark.parametrize("rests_high", [False, True])
@pytest.mark.parametrize("width", [1, 200])
def test_a_line_for_each_event(width, rests_high):
    lines = {f"DIN{code}": (PLANTED.line(width) == code) ^ rests_high for code in (1, 2)}
    assert_all_found(cut(recordings=in_memory(**lines), markers_of=lines), PLANTED)
    assert "mask` changes nothing" in cut(recordings=in_memory(**lines), markers_of=lines, markers={"mask": 1}).said


def test_a_still_combined_line_hides_no_other():
    assert_all_found(cut(recordings=in_memory(STI101=0 * PLANTED.line(), STI014=PLANTED.line())), PLANTED)


@pytest.mark.parametrize(("high", "names"), [(0xFF00, [65281, 65282]), (-32768, [-32767, -32766]), (8, [9, 10])])
def test_the_lines_plain_values_still_name_the_codes(high, names):
    assert_all_found(cut(recordings=in_memory(STI=PLANTED.line() | high), markers_of=names), PLANTED)


def test_a_code_that_began_in_a_skip_gives_no_trial_and_the_skip_no_code():
    start, stop = PLANTED.cues[3] - 50, PLANTED.cues[3] + 10
    raw = PLANTED.raw(False, STI=PLANTED.line(30) | 0x1000)
    raw[:, start:stop] = 0
    raw.set_annotations(mne.Annotations(start / 128, (stop - start) / 128, "BAD_ACQ_SKIP"))
    found = cut(recordings=from_mne({"a": raw}))
    assert_all_found(found, PLANTED, but=[3])
    assert found.dropped == ["its marker falls in a gap"] and "ignored" not in found.said
