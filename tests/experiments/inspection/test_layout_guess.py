import random
from pathlib import PurePath
from types import SimpleNamespace

import pytest

from neurofold.data.recording.profile import NO_PROFILE
from neurofold.experiments.inspection.layout.guess import guess_layout
from neurofold.experiments.inspection.layout.parts import factor, joined, partition

NAMES = ["anna", "bob", "carla", "dmitri", "eve", "farid", "gu", "hanna", "ivo", "jean-luc", "kofi", "li_wei", "maría"]


def guess(names, markers=True, stated=None):
    def header(name):
        texts = [SimpleNamespace(text=text) for text in ("a", "b") if markers]
        return SimpleNamespace(
            markers=texts, profile=NO_PROFILE, stated_subject=(stated or {}).get(name, ""), stated_date=""
        )

    return guess_layout({PurePath(name): header(name) for name in names})


def is_certain(layout):
    return not layout.rivals and not layout.doubts


@pytest.mark.parametrize(
    ("names", "markers", "expected"),
    [
        ("S001/S001R04.edf S001/S001R08.edf S002/S002R04.edf", True, "{subject}/{subject}R{run}.edf"),
        ("Subject00_1.edf Subject00_2.edf Subject01_1.edf", False, "Subject{subject}_{task}.edf"),
        ("anna/day1/rest.bdf anna/day2/move.bdf p07/day1/rest.bdf", False, "{subject}/day{session}/{task}.bdf"),
        ("rest/p1.edf rest/p2.edf move/p3.edf", False, "{task}/{subject}.edf"),
        ("apple/s1.csv apple/s2.csv pear/s1.csv pear/s2.csv fig/s1.csv", False, "{task}/{subject}.csv"),
        ("run1.edf run2.edf", True, "run{run}.edf"),
        ("A01E.gdf A01T.gdf A02E.gdf A02T.gdf", True, "{subject}{kind}.gdf"),
        ("2024-01-11_anna.edf 2024-01-18_anna.edf 2024-01-12_bob.edf", True, "{session}_{subject}.edf"),
        ("old/s1/a.edf old/s2/a.edf young/s3/a.edf young/s4/a.edf", True, "{group}/{subject}/a.edf"),
        ("B0101T.mat B0102E.mat B0201T.mat B0202E.mat B0301T.mat", True, "B{subject:2}{session:2}{kind}.mat"),
        ("S01.edf S01_2.edf S02.edf S10.edf", True, "S{subject}*.edf"),
        ("S01_eyes_open.edf S01_rest.edf S02_eyes_open.edf S02_rest.edf", False, "{subject}_{task}.edf"),
        ("left/1.csv left/2.csv right/1.csv right/2.csv up/1.csv", False, "{task}/{run}.csv"),
        ("RAW-2021-03-04_12-00-53.txt RAW-2021-03-05_09-10-13.txt", False, "RAW-{session}_{time}.txt"),
        ("sub1/r-2012.07.06-19.02.16.fif sub2/r-2013.04.06-16.29.18.fif", True, "sub{subject}/r-{session}-{time}.fif"),
    ],
)
def test_a_template_is_guessed(names, markers, expected):
    assert guess(names.split(), markers).best.template == expected


def test_counting_to_45_is_one_number():
    assert guess([f"sub{number:02}.edf" for number in range(1, 46)]).best.n_people == 45


def test_groups_that_each_count_from_one_are_different_people():
    layout = guess([f"{group}/s{number}.edf" for group in ("patients", "controls") for number in (1, 2, 3)])
    assert layout.best.subject_fields == ["group", "subject"] and layout.best.n_people == 6
    assert [each.n_people for each in layout.rivals] == [3]


def test_one_file_each_is_never_settled_without_a_word_for_it():
    assert not is_certain(guess(["1.edf", "2.edf", "3.edf"])) and not is_certain(guess(["s1.edf", "s2.edf"]))
    assert is_certain(guess(["participant1.edf", "participant2.edf"]))


def test_the_ids_in_the_headers_decide_between_two_readings():
    names = [f"{first}_{second}.edf" for first in (1, 2, 3) for second in (1, 2, 3)]
    by_second = guess(names, stated={name: name[2] for name in names})
    assert not is_certain(guess(names))
    assert is_certain(by_second) and by_second.best.template == "{session}_{subject}.edf"


def test_an_odd_name_does_not_cost_a_person():
    names = [f"subject{person}/data_2017-09-1{person}-15.3{run}.01.csv" for person in range(4) for run in range(2)]
    layout = guess([*names, "subject4/recording (first).csv"])
    assert layout.best.n_people == 5 and len(layout.best.people) == 9


def _people(rng, count):
    word = rng.choice(["sub-", "Subject", "S", "P", "vp", "", "", "A", "x"])
    width = rng.randint(1, 3)
    return rng.choice(
        [
            lambda: [f"{word}{number:0{width}}" for number in range(1, count + 1)],
            lambda: [f"{word}{number}" for number in rng.sample(range(100, 999), count)],
            lambda: rng.sample(NAMES, min(count, len(NAMES))),
            lambda: ["".join(rng.choices("ABCDEFGHKMNPQUVWXYZ", k=3)) + str(number) for number in range(count)],
        ]
    )()


def _visits(rng, count):
    """A function from the person's number to the names of their files."""
    word = rng.choice(["ses-", "day", "run", "R", "", "", "T", "s"])
    words = rng.choice([["rest", "task", "eyes_open", "left"], ["pre", "post", "late", "last"], ["a", "b", "c", "d"]])
    date = rng.choice(["2024-{:02}-{:02}", "2024{:02}{:02}", "[2024.{:02}.{:02}-10.11.12]"])
    return rng.choice(
        [
            lambda person: [f"{word}{number}" for number in range(1, count + 1)],
            lambda person: [f"{word}{number:02}" for number in range(1, count + 1)],
            lambda person: words[:count],
            lambda person: [date.format(1 + person % 12, 1 + person // 12 + 3 * day) for day in range(count)],
        ]
    )


def _folder(seed):
    """Paths with their person, and stray files."""
    rng = random.Random(seed)
    people = _people(rng, rng.randint(2, 14))
    visits = _visits(rng, rng.randint(1, 4))
    form = rng.choice(
        ["{p}/{v}", "{p}_{v}", "{v}_{p}", "{v}/{p}", "{p}/{p}-{v}", "{p}/{v}/eeg", "raw/{p} {v}", "{p}{v}"]
    )
    if form == "{p}{v}" and len(set(map(len, people))) > 1:  # nobody could tell 1|11 from 11|1
        form = "{p}_{v}"
    files = {}
    for number, person in enumerate(people):
        own = visits(number)
        kept = [visit for visit in own if rng.random() > 0.1] or own[:1]
        files |= {form.format(p=person, v=visit) + ".edf": person for visit in kept}
    first = next(iter(files))
    strays = rng.sample(
        ["test.edf", "old/backup/x/y.edf", first.replace(".edf", " - Copy.edf")], rng.choice([0, 0, 1, 2])
    )
    return files, strays if len(files) > 7 else []


@pytest.mark.long
def test_a_guess_is_right_or_declared_uncertain():
    outcomes = []
    for seed in range(400):
        files, strays = _folder(seed)
        layout = guess([*files, *strays])
        people = {path.as_posix(): person for path, person in layout.best.people.items() if path not in layout.strays}
        is_right = set(people) == set(files) and partition([people[name] for name in files]) == partition(
            list(files.values())
        )
        assert is_right or not is_certain(layout), (seed, layout.best.template, list(files)[:6], strays)
        outcomes.append((is_right, is_certain(layout)))
    # Doubting everything would pass the check above.
    assert sum(is_right for is_right, _ in outcomes) > 0.85 * len(outcomes)
    assert sum(certain for _, certain in outcomes) > 0.4 * len(outcomes)


def test_the_parts_give_the_paths_back():
    for seed in range(100):
        paths = [PurePath(name) for name in _folder(seed)[0]]
        assert joined(factor(paths)).values == tuple(path.as_posix() for path in paths)
