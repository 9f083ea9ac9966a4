import numpy as np
import pytest
from cohorts import CHANNELS, EVENTS, cohort_of, make_raw
from hypothesis import given, settings
from hypothesis import strategies as st

from neurofold.data import InputError, from_mne
from neurofold.data.cache import Cache
from neurofold.data.channels import canonical_name, canonical_names

spellings = st.sampled_from(
    [str, str.upper, str.lower, "EEG {}".format, "{:.<4}".format, "EEG {}-Ref".format, " {} ".format]
)


@given(st.sampled_from(["Fp1", "FCz", "AF7", "T7", "POz", "Iz"]), spellings)
def test_spellings_agree(name, spell):
    assert canonical_name(spell(name)) == name


def test_old_names_map_and_twins_are_refused():
    assert canonical_names(["EEG T3", "T4", "t5", "T6"], "file") == ["T7", "T8", "P7", "P8"]
    with pytest.raises(InputError, match="data.rename"):
        canonical_names(["T3", "T7"], "file")


@settings(max_examples=8)
@given(st.permutations(CHANNELS), spellings)
def test_channels_match_by_name_never_by_position(order, spell):
    plain, other = make_raw(0, 4), make_raw(0, 4).reorder_channels(order).rename_channels(spell)
    first, second = (
        cohort_of({"data": EVENTS}, from_mne({"a": raw})).people[0].signals(Cache()) for raw in (plain, other)
    )
    assert first.layout == second.layout
    np.testing.assert_array_equal(first.data, second.data)
