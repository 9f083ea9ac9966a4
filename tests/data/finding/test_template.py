from pathlib import PurePath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neurofold.data import InputError
from neurofold.data.finding import template
from neurofold.experiments.inspection.layout_guess import guess_template

values = st.text("abcXYZ0189 é()[]+", min_size=1, max_size=6).filter(lambda text: text.strip() == text)


@given(st.sets(st.tuples(values, values), min_size=1, max_size=4), st.sampled_from(["plain", "a [b] (é)", "{x}"]))
def test_finds_exactly_the_files_that_were_filled_in(tmp_path_factory, pairs, folder):
    path = template.anchor("{subject}/{subject}_run-{run}.edf", tmp_path_factory.mktemp("t") / folder)
    for subject, run in pairs:
        file = template.fill(path, {"subject": subject, "run": run})
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
        file.with_name(file.name + ".event").touch()
    assert {(match.fields["subject"], match.fields["run"]) for match in template.find(path)} == pairs


def test_variables_and_home_expand(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", "/home/a")
    monkeypatch.setenv("STUDY", "/data")
    assert template.anchor("~/{subject}", tmp_path) == "/home/a/{subject}"
    assert template.anchor("${STUDY}/{subject}", tmp_path) == "/data/{subject}"
    with pytest.raises(InputError, match="NOT_SET_ANYWHERE"):
        template.anchor("${NOT_SET_ANYWHERE}/x", tmp_path)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("S001/S001R04.edf S001/S001R08.edf S002/S002R04.edf", "{subject}/{subject}R{run}.edf"),
        ("Subject00_1.edf Subject00_2.edf Subject01_1.edf", "Subject{subject}_{task}.edf"),
        ("anna/day1/rest.bdf anna/day2/move.bdf p07/day1/rest.bdf", "{subject}/day{session}/{task}.bdf"),
        ("rest/p1.edf rest/p2.edf move/p3.edf", "{task}/{subject}.edf"),
        ("run1.edf run2.edf", "run{run}.edf"),
        ("A01E.gdf A01T.gdf A02E.gdf A02T.gdf", "{subject}{task}.gdf"),
        ("2024-01-11_anna.edf 2024-01-18_anna.edf 2024-01-12_bob.edf", "{session}_{subject}.edf"),
        ("old/s1/a.edf old/s2/a.edf young/s3/a.edf young/s4/a.edf", "{task}/{subject}/a.edf"),
    ],
)
def test_a_template_is_guessed(names, expected):
    assert guess_template([PurePath(name) for name in names.split()]) == expected


def test_touching_fields_split_between_digits_and_letters(tmp_path):
    (tmp_path / "A01T.gdf").touch()
    assert template.find(template.anchor("{subject}{session}.gdf", tmp_path))[0].fields == {
        "subject": "A01",
        "session": "T",
    }
