from pathlib import PurePath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neurofold.data import InputError
from neurofold.data.finding import template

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


def test_touching_fields_split_between_digits_and_letters(tmp_path):
    (tmp_path / "A01T.gdf").touch()
    assert template.find(template.anchor("{subject}{session}.gdf", tmp_path))[0].fields == {
        "subject": "A01",
        "session": "T",
    }


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("B{subject:2}{session:2}{kind}.mat", "B0304E.mat", {"subject": "03", "session": "04", "kind": "E"}),
        ("s{subject}{session:1}.mat", "s102.mat", {"subject": "10", "session": "2"}),
        ("{subject:3}/{subject}R{run}.edf", "S01/S01R4.edf", {"subject": "S01", "run": "4"}),
        ("S{subject}*.edf", "S12_again.edf", {"subject": "12"}),
        ("B{subject:2}{session:2}.mat", "B030.mat", None),
        ("B{subject:2}.mat", "B030.mat", None),
    ],
)
def test_a_field_takes_its_width(text, name, expected):
    assert template.match(text, PurePath(name)) == expected
    if expected and "*" not in text:
        assert template.fill(text, expected) == PurePath(name)


@pytest.mark.parametrize("text", ["{subject:0}", "{subject:two}", "{subject:}", "{2}"])
def test_a_bad_width_is_refused(text):
    with pytest.raises(InputError, match="subject:2"):
        template.fields_of(text)


def test_many_wildcards_and_fields_take_few_steps(monkeypatch):
    monkeypatch.setattr(template, "_MOST_ATTEMPTS", 20 * 60 * 3)
    name = PurePath("a" * 60)
    assert template.match("*a" * 20 + "b", name) is None
    assert template.match("".join(f"{{f{number}}}a" for number in range(20)) + "b", name) is None
    with pytest.raises(InputError, match="too many ways"):
        template.match(2 * "".join(f"{{f{number}}}a" for number in range(8)) + "b", name)
