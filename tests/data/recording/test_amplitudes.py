import pytest
from planted_tables import assert_bumps, cut, plant

from neurofold.data import InputError

PLANTED = plant()


def saved(folder, factors, name="a.csv", planted=PLANTED):
    frame = (planted.frame() * factors).assign(time=planted.seconds, marker=planted.pulses)
    frame.to_csv(folder / name, index=False)
    return folder / name


@pytest.mark.parametrize("factors", [[1, 1e-6, 1e-6, 1e-6], [1e-6, 1, 1, 1]])
def test_one_channel_in_the_other_unit_is_mended_by_name(tmp_path, factors):
    cohort = cut(saved(tmp_path, factors))
    assert_bumps(cohort, PLANTED)
    assert "unit: C3" in " ".join(cohort.notes)


@pytest.mark.parametrize("factors", [[1, 1e6, 1, 1], [1e-6, 1e-12, 1e-6, 1e-6]])
def test_one_channel_in_no_unit_at_all_is_left_out_by_name(tmp_path, factors):
    cohort = cut(saved(tmp_path, factors))
    assert cohort.people[0].layout.ch_names == ("C3", "Cz", "Pz")
    assert "not used: C4" in " ".join(cohort.cautions)


@pytest.mark.parametrize(
    ("factor", "words"), [(6e-9, "µV is too small"), (1e4, "µV is too large"), (1e-2, "µV is too large")]
)
def test_amplitudes_that_no_brain_has_get_a_caution(tmp_path, factor, words):
    assert words in " ".join(cut(saved(tmp_path, factor)).cautions)


@pytest.mark.parametrize("factor", [1e-6, 2e-5, 1, 200])
def test_usual_amplitudes_get_none(tmp_path, factor):
    assert not cut(saved(tmp_path, factor)).cautions


def test_one_person_in_millivolts_is_refused_until_the_unit_is_stated(tmp_path):
    for number, factor in enumerate([1, 1, 1e-3]):
        saved(tmp_path, factor, f"s{number}.csv", plant(seed=number))
    with pytest.raises(InputError, match="s2.csv.*unit"):
        cut(tmp_path / "{subject}.csv")
    assert_bumps(cut(tmp_path / "{subject}.csv", units=[{"where": {"subject": "s2"}, "unit": "mV"}]), PLANTED)
