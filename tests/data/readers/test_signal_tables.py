import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_tables import NAMES, UNIX_START, arrival_times, assert_bumps, clock_texts, cut, opened, plant

from neurofold.data import InputError
from neurofold.data.readers.tables.cells import read_table
from neurofold.data.readers.tables.fast import read_long_table
from neurofold.data.readers.time_stamps import timing_of

PLANTED = plant()
DATE = "%Y-%m-%d %H:%M:%S.%f"


def stalled(seconds, rng):
    """The link hangs for most of a second, and then delivers all that it held."""
    stamps = arrival_times(seconds, 12, seed=rng.integers(1000))
    return np.maximum.accumulate(stamps + 0.8 * (np.arange(len(stamps)) == len(stamps) // 10))


JITTERS = {
    "rounded": lambda seconds, rng: seconds.round(3),
    "scattered": lambda seconds, rng: seconds + rng.normal(0, 0.003, len(seconds)),
    "coarse clock": lambda seconds, rng: np.floor(64 * seconds + rng.random()) / 64,
    "packets": lambda seconds, rng: arrival_times(seconds, 12, seed=rng.integers(1000)),
    "shifted packets": lambda seconds, rng: seconds + rng.normal(0, 0.004, len(seconds))[np.arange(len(seconds)) // 8],
    "stall": stalled,
}
jitters = st.sampled_from(list(JITTERS))
rates = st.sampled_from([128, 200, 240, 250, 256, 500])
seeds = st.integers(0, 10_000)


def saved(folder, frame, name="a.csv", **options):
    frame.to_csv(folder / name, **{"index": False} | options)
    return folder / name


@settings(max_examples=100)
@given(jitters, rates, st.integers(10, 60), st.floats(-3e-4, 3e-4), seeds)
def test_jitter_alone_gives_no_break(jitter, sfreq, duration, drift, seed):
    seconds = np.arange(duration * sfreq) / sfreq * (1 + drift)
    timing = timing_of(UNIX_START + JITTERS[jitter](seconds, np.random.default_rng(seed)))
    assert not timing.breaks
    assert timing.likely_rate == sfreq


@pytest.mark.slow
@settings(max_examples=25)
@given(jitters, rates, st.lists(st.floats(0.15, 1.4), min_size=1, max_size=3), st.booleans(), seeds)
def test_kept_trials_hold_their_bump_and_the_note_names_the_first_gap(
    tmp_path_factory, jitter, sfreq, gap_seconds, has_events_table, seed
):
    folder = tmp_path_factory.mktemp("gaps")
    rng = np.random.default_rng(seed)
    planted = plant(sfreq=sfreq, n_trials=14, seed=seed)
    stamps = UNIX_START + JITTERS[jitter](planted.seconds, rng)
    is_kept = np.ones(len(stamps), bool)
    for number, length in enumerate(gap_seconds):
        # A gap starts inside a trial, and may swallow the next cue.
        start = planted.cues[4 + 3 * number] + round(rng.uniform(0.2, 0.6) * sfreq)
        is_kept[start : start + round(length * sfreq)] = False
    frame = planted.frame(timestamp=stamps, marker=planted.pulses)[is_kept]
    data = {}
    if has_events_table:
        rows = np.cumsum(is_kept)[planted.cues] - 1
        events = pd.DataFrame({"sample": rows, "marker": planted.codes})[is_kept[planted.cues]]
        data = {"markers": {"table": str(saved(folder, events, "events.csv"))}}
    cohort = cut(saved(folder, frame), **data)
    n_whole = sum(is_kept[cue : cue + round(0.8 * sfreq)].all() for cue in planted.cues)
    assert_bumps(cohort, planted, n_kept=n_whole)
    assert f"before line {np.argmin(is_kept) + 2}." in " ".join(cohort.notes)


def test_one_lost_sample_shows_in_even_stamps(tmp_path):
    frame = PLANTED.frame(time=PLANTED.seconds, marker=PLANTED.pulses).drop(PLANTED.cues[3] + 9)
    assert_bumps(cut(saved(tmp_path, frame)), PLANTED, n_kept=7)


TIME_COLUMNS = {
    "seconds": ("Time (s)", PLANTED.seconds),
    "milliseconds": ("time_ms", 1000 * PLANTED.seconds),
    "microseconds as large as a date": ("time_us", 1e9 + 1e6 * PLANTED.seconds),
    "openvibe": ("Time:250Hz", PLANTED.seconds),
    "unix nanoseconds": ("timestamp", np.round(1e9 * (UNIX_START + PLANTED.seconds)).astype(np.int64)),
    "unix under any name": ("received", 1000 * (UNIX_START + PLANTED.seconds)),
    "clock": ("Time", clock_texts(UNIX_START + PLANTED.seconds)),
    "clock through midnight": ("Time", clock_texts(86_395 + PLANTED.seconds)),
    "clock with commas": ("Zeit", clock_texts(UNIX_START + PLANTED.seconds, "%H:%M:%S,%f")),
    "clock in packets": ("Time", clock_texts(UNIX_START + arrival_times(PLANTED.seconds, 10))),
    "minutes": ("Elapsed", clock_texts(55 + PLANTED.seconds, "%M:%S.%f")),
    "dates": ("datetime", pd.to_datetime(4 * PLANTED.rows, unit="ms").map(pd.Timestamp.isoformat)),
    "dates with the day first": ("when", clock_texts(UNIX_START + PLANTED.seconds, "%d.%m.%Y %H:%M:%S.%f")),
}


@pytest.mark.parametrize("kind", TIME_COLUMNS)
def test_times_in_any_form_with_one_missing_and_a_gap(tmp_path, kind):
    heading, times = TIME_COLUMNS[kind]
    frame = PLANTED.frame(**{heading: pd.Series(times).astype(object)}, marker=PLANTED.pulses)
    frame.loc[PLANTED.cues[1] + 5, heading] = None
    frame = frame.drop(range(PLANTED.cues[4] + 50, PLANTED.cues[4] + 150))
    assert_bumps(cut(saved(tmp_path, frame)), PLANTED, n_kept=7)


@pytest.mark.parametrize("row", [0, 1, 700, -1])
@pytest.mark.parametrize("stamp", [np.nan, 0])
def test_one_missing_stamp_changes_nothing(tmp_path, row, stamp):
    stamps = UNIX_START + PLANTED.seconds
    stamps[row] = stamp
    recording = opened(saved(tmp_path, PLANTED.frame(time=stamps)))
    assert not recording.breaks
    np.testing.assert_allclose(recording.clock.seconds[[0, -1]] - UNIX_START, PLANTED.seconds[[0, -1]], atol=1e-4)


def test_stamps_that_a_spreadsheet_rounded_give_way_to_the_clock_beside_them(tmp_path):
    frame = PLANTED.frame(Timestamp="1.7E+09", Clock=clock_texts(UNIX_START + PLANTED.seconds), marker=PLANTED.pulses)
    assert_bumps(cut(saved(tmp_path, frame)), PLANTED)


@pytest.mark.parametrize(
    ("units", "time_factor", "factor"),
    [
        ("s,µV,µV,µV,µV,", 1, 1),
        ("[ms],[mV],[mV],[mV],[mV],[-]", 1000, 1e-3),
        ("sec,V,V,V,V,code", 1, 1e-6),
        ("-,-,-,-,-,-", 1, 1),
    ],
)
def test_a_row_of_units(tmp_path, units, time_factor, factor):
    columns = np.c_[time_factor * PLANTED.seconds, factor * PLANTED.microvolts, PLANTED.pulses]
    header = f"time,{','.join(NAMES)},marker\n{units}"
    np.savetxt(tmp_path / "a.csv", columns, "%.9g", ",", header=header, comments="", encoding="utf-8")
    assert_bumps(cut(tmp_path / "a.csv"), PLANTED)


def test_people_may_head_and_fill_their_marker_columns_differently(tmp_path):
    for number, heading in enumerate(["Marker", "Marker0", "trig", "Stim Channel", "state", "cue", "sparse cue"]):
        planted = plant(seed=number)
        markers = pd.Series(planted.pulses)
        if heading == "state":
            markers = markers.replace(0, np.nan).ffill(limit=250).fillna(0)
        if heading in ("trig", "sparse cue"):
            markers = markers.replace(0, np.nan)
        saved(tmp_path, planted.frame(time=planted.seconds, **{heading: markers}), f"s{number}.csv")
    cohort = cut(tmp_path / "{subject}.csv")
    assert len(cohort.people) == 7
    assert_bumps(cohort, PLANTED)


def test_rows_of_nan_keep_their_place_and_empty_lines_do_not(tmp_path):
    frame = PLANTED.frame()
    frame.iloc[:30] = np.nan
    path = saved(tmp_path, frame, na_rep="NaN")
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:100], "", ",,,", *lines[100:]]))
    events = saved(tmp_path, pd.DataFrame({"sample": PLANTED.cues, "marker": PLANTED.codes}), "events.csv")
    cohort = cut(path, sfreq=250, markers={"table": str(events)})
    assert_bumps(cohort, PLANTED)
    assert "line 101" in " ".join(cohort.cautions)


@pytest.mark.parametrize(
    "text",
    [
        "a,b\r\r\n1,2\r\r\n3,4\r\r\n",
        "Title\n\na;b\n1,5;2\n;\n-3,25;NaN\n",
        "a,b\n1,2\n# paused\n3,4\na,b\n5,6\n",
        "a,b,\nNaN,NaN,\n1e-3,+2,\n3\n",
        'a\tb\n"1"\t 2 \n3\t#N/A\n',
    ],
)
def test_the_fast_parser_agrees_with_the_forgiving_one(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode())
    fast, forgiving = read_long_table(tmp_path / "a.csv"), read_table(tmp_path / "a.csv")
    assert list(fast.cells.index) == list(forgiving.cells.index)
    for heading in "ab":
        np.testing.assert_array_equal(fast.numbers(heading), forgiving.numbers(heading))


def test_accents_are_read_alike_however_they_were_saved(tmp_path):
    frame = PLANTED.frame(marker=np.array(["", "Fu\u0308ße", "Füße"])[PLANTED.pulses])
    assert {marker.text for marker in opened(saved(tmp_path, frame), sfreq=250).markers} == {"Füße"}


@pytest.mark.parametrize("packet", [1, 10])
def test_no_trial_crosses_a_clock_that_starts_again(tmp_path, packet):
    row = PLANTED.cues[5] + 50
    stamps = arrival_times(PLANTED.seconds, packet) - 7 * (PLANTED.rows >= row)
    cohort = cut(saved(tmp_path, PLANTED.frame(time=stamps, marker=PLANTED.pulses)))
    assert_bumps(cohort, PLANTED, n_kept=7)
    assert f"backwards at line {row + 2}." in " ".join(cohort.notes)


CUE_TIMES = UNIX_START + PLANTED.cues / PLANTED.sfreq


@pytest.mark.parametrize(
    ("heading", "onsets"),
    [
        ("onset", CUE_TIMES - UNIX_START),
        ("timestamp", CUE_TIMES),
        ("timestamp", np.round(1000 * CUE_TIMES).astype(np.int64)),
        ("time", clock_texts(CUE_TIMES)),
        ("time", clock_texts(CUE_TIMES, DATE)),
    ],
)
@pytest.mark.parametrize("packet", [1, 25])
def test_an_events_table_follows_the_stamps_across_a_gap(tmp_path, heading, onsets, packet):
    stamps = UNIX_START + arrival_times(PLANTED.seconds, packet, delay=0.001)
    frame = PLANTED.frame(timestamp=stamps).drop(range(PLANTED.cues[3] - 100, PLANTED.cues[3] + 100))
    events = saved(tmp_path, pd.DataFrame({heading: onsets, "marker": PLANTED.codes}), "events.csv")
    assert_bumps(cut(saved(tmp_path, frame), markers={"table": str(events)}), PLANTED, n_kept=7)


def test_events_in_another_time_zone_are_refused(tmp_path):
    events = pd.DataFrame({"time": clock_texts(CUE_TIMES + 3600), "marker": PLANTED.codes})
    path = saved(tmp_path, PLANTED.frame(timestamp=UNIX_START + PLANTED.seconds))
    with pytest.raises(InputError, match="time zones"):
        cut(path, markers={"table": str(saved(tmp_path, events, "events.csv"))})


def test_a_rate_that_the_stamps_contradict_is_refused(tmp_path):
    with pytest.raises(InputError, match="implies 250 Hz"):
        cut(saved(tmp_path, PLANTED.frame(time=PLANTED.seconds, marker=PLANTED.pulses)), sfreq=256)
