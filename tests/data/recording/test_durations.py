"""`segment` within markers that last."""

import mne
import pytest
from planted import cut, plant, write_edf

from neurofold.data import from_mne

PLANTED = plant()
STAGES = [(0, 6, "1"), (6, 2, "2"), (8, 1, "1"), (9, 9, "2"), (18, 6, "1")]


def staged(stages=STAGES):
    return from_mne({"a": PLANTED.raw().set_annotations(mne.Annotations(*zip(*stages, strict=True)))})


@pytest.mark.parametrize("window", [None, [0, 2], [0, 10]], ids=str)
def test_segments_stay_inside_their_stage(window):
    found = cut(recordings=staged(), segment=2, window=window)
    assert found.kept["start"].tolist() == [0, 2, 4, 6, 9, 11, 13, 15, 18, 20, 22]
    assert "".join(found.kept["label"]) == "11122222111" and found.dropped == ["shorter than a segment"]


def test_a_brief_cue_does_not_shorten_the_window():
    found = cut(recordings=staged([(2, 1.25, "1"), (12, 1.25, "2")]), segment=1, window=[0, 3])
    assert found.kept["start"].tolist() == [2, 3, 4, 12, 13, 14]


def test_a_join_costs_a_stage_only_the_segment_that_it_falls_in():
    found = cut(recordings=staged([*STAGES, (12, 0, "EDGE boundary")]), segment=2, window=None)
    assert found.kept["start"].tolist() == [0, 2, 4, 6, 9, 13, 15, 18, 20, 22]


def test_a_stage_that_begins_in_a_pause_keeps_what_was_recorded_of_it(tmp_path):
    starts = [*range(12), *range(20, 32)]
    path = write_edf(tmp_path / "a.edf", PLANTED, events=[(0, 15, "1"), (15, 13, "2")], record_starts=starts)
    found = cut(path, segment=4, window=None)
    assert found.kept["start"].tolist() == [0, 4, 8, 20, 24] and "".join(found.kept["label"]) == "11122"
