"""How often the caution on one person under two names is raised, rightly and wrongly, on real recordings."""

import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from neurofold.data.cache import Cache
from neurofold.data.cohort.checks.likeness import FEWEST_PEOPLE, lookalikes
from neurofold.data.cohort.gathering import gather_recordings
from neurofold.data.cohort.headers import read_header
from neurofold.data.recording.profile import Profile
from neurofold.data.settings import DataSettings

People = dict[str, list[Profile]]

_N_COHORTS = 200
_SETS = {
    "bciciv_2b": {"path": "B{subject:2}{session:2}{kind}.mat", "sfreq": 250},
    "ssvep_exo": {"path": "{subject}/*_raw.fif*"},
    "eegmmidb": {"path": "{subject}/{subject}R{run}.edf"},
    "eegmat": {"path": "Subject{subject}_{task}.edf"},
    "p300_gtec": {"path": "{subject}.mat"},
    "adhd_children": {"path": "{group}/{subject}.mat", "sfreq": 128},
}


def _people_of(name: str) -> People:
    keys = _SETS[name]
    folder = Path(os.environ["NEUROFOLD_REAL_DATA"]) / name
    settings = DataSettings.model_validate(keys | {"path": f"{folder}/{keys['path']}"})
    people = defaultdict(list)
    for recording in gather_recordings(settings)[0]:
        people[recording.subject].append(read_header(recording, settings, Cache()).profile)
    return people


def _drawn(people: People, rng: np.random.Generator) -> People:
    size = rng.integers(FEWEST_PEOPLE, min(len(people), 20) + 1)
    return {str(name): people[name] for name in rng.choice(list(people), size, replace=False)}


def _one_file_each(people: People, rng: np.random.Generator) -> People:
    return {name: [own[rng.integers(len(own))]] for name, own in people.items()}


def _every_file_a_person(people: People) -> People:
    return {f"{name}/{number}": [each] for name, own in people.items() for number, each in enumerate(own)}


def _finds_one_twice_named(people: People, rng: np.random.Generator) -> bool:
    name = next(iter(people))
    first, second = rng.choice(len(people[name]), 2, replace=False)
    relabelled = _one_file_each(people, rng) | {name: [people[name][first]], "twin": [people[name][second]]}
    return any({name, "twin"} <= set(alike) for alike in lookalikes(relabelled))


def likeness() -> Iterator[str]:
    yield "| Set | False alarms | Every file a person | One person under two names |"
    yield "|---|---|---|---|"
    for name in _SETS:
        people = _people_of(name)
        rng = np.random.default_rng(0)
        cohorts = [_drawn(people, rng) for _ in range(_N_COHORTS)]
        honest = cohorts + [_one_file_each(each, rng) for each in cohorts]
        shares = [f"{np.mean([bool(lookalikes(each)) for each in honest]):.0%}"]
        if min(map(len, people.values())) > 1:
            shares.append(f"{np.mean([bool(lookalikes(_every_file_a_person(each))) for each in cohorts]):.0%}")
            shares.append(f"{np.mean([_finds_one_twice_named(each, rng) for each in cohorts]):.0%}")
        else:
            shares += ["one file each"] * 2
        yield f"| `{name}` | {' | '.join(shares)} |"


BENCHMARKS = (likeness,)
