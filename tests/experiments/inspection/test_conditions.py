"""Each design is a function from the trial's class to its markers, as (seconds, text) or (seconds, text, duration)."""

from types import SimpleNamespace

import numpy as np
import pytest

from neurofold.data.finding.recording import Recording
from neurofold.data.readers.common import Marker
from neurofold.experiments.inspection.design.conditions import find_conditions
from neurofold.experiments.inspection.design.paradigms import guess_paradigm
from neurofold.experiments.inspection.design.starts import trial_keys
from neurofold.experiments.inspection.design.trial_timing import trial_timing

SFREQ = 1000


def cohort(trial, seconds, shares=(0.5, 0.5), n_trials=40, seed=0, order=None):
    rng = np.random.default_rng(seed)
    headers = {}
    for person in "abc":
        classes = order or rng.permutation(
            np.repeat(range(len(shares)), np.round(np.multiply(shares, n_trials)).astype(int))
        )
        markers = [Marker(0, "254")]
        for number, code in enumerate(classes):
            for onset, text, *duration in trial(code, rng):
                markers.append(
                    Marker(round((5 + seconds * number + onset) * SFREQ), text, round(sum(duration) * SFREQ))
                )
        n_times = round((5 + seconds * len(classes)) * SFREQ)
        header = SimpleNamespace(markers=sorted(markers), sfreq=SFREQ, n_times=n_times, epoched=False)
        headers[Recording(person, {"subject": person})] = header
    return headers


def reaction(rng):
    return 0.3 + rng.gamma(3, 0.05)


DESIGNS = {
    "OpenViBE SSVEP": (
        cohort(lambda k, _: [(0, str(33024 + k)), (0.5, "32779"), (5.5, "32780")], 8, [0.25] * 4),
        ["33024", "33025", "33026", "33027"],
    ),
    "the same with codes of one's own": (
        cohort(lambda k, _: [(0, str(k + 1)), (0.5, "10"), (5.5, "11")], 8, [1 / 3] * 3),
        ["1", "2", "3"],
    ),
    "Graz": (
        cohort(lambda k, _: [(0, "768"), (0, "786"), (3, str(769 + k), 1.25), (4, "781"), (8, "800")], 10),
        ["769", "770"],
    ),
    "rest between the tasks": (cohort(lambda k, _: [(0, "T0", 4.1), (4.1, f"T{k + 1}", 4.1)], 8.2), ["T1", "T2"]),
    "evenly spaced start and stop": (cohort(lambda k, _: [(0, "7"), (2, str(k + 1)), (4, "9")], 6), ["1", "2"]),
    "oddball": (cohort(lambda k, _: [(0, str(k + 1))], 0.8, (0.85, 0.1, 0.05), 200), ["1", "2", "3"]),
    "responses": (
        cohort(
            lambda k, rng: [(0, "5"), (0.7, str(11 + k)), (0.7 + reaction(rng), str(21 + (k ^ (rng.random() < 0.1))))],
            3,
        ),
        ["11", "12"],
    ),
    "go and no-go": (
        cohort(lambda k, rng: [(0, str(k + 1)), *[(reaction(rng), "99")] * int(k == 0)], 2, (0.7, 0.3)),
        ["1", "2"],
    ),
    "stop as a class": (cohort(lambda k, _: [(0, "fixation"), (1, ["go", "stop"][k])], 4), ["go", "stop"]),
    "a start and an end for each class": (
        cohort(lambda k, _: [(0, f"start_{'AB'[k]}"), (4, f"end_{'AB'[k]}")], 6),
        ["start_A", "start_B"],
    ),
    "blocks of unequal length": (
        cohort(lambda k, _: [(0, "rest"), (12, "arithmetic")], 42, n_trials=6),
        ["arithmetic", "rest"],
    ),
    "only start and stop": (cohort(lambda k, _: [(0, "trial start"), (3, "trial end")], 6), []),
    "only two unknown codes, unevenly": (cohort(lambda k, _: [(0, "10"), (5, "20")], 6.5), []),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_classes_are_the_markers_that_take_each_others_place(name):
    headers, expected = DESIGNS[name]
    conditions = find_conditions(headers)
    assert conditions.classes == expected and not conditions.doubts
    assert set(conditions.roles) == {marker.text for header in headers.values() for marker in header.markers}


def test_two_codes_that_only_alternate_are_doubted():
    conditions = find_conditions(cohort(lambda k, _: [(0, str(k + 1))], 4, order=[0, 1] * 20))
    assert conditions.classes == ["1", "2"] and "one order" in conditions.doubts[0]


def test_responses_are_named_as_such():
    assert (
        find_conditions(DESIGNS["responses"][0]).roles.items() >= {"21": "response", "5": "once in each trial"}.items()
    )


@pytest.mark.parametrize(
    ("name", "paradigm", "expected"),
    [
        ("OpenViBE SSVEP", "ssvep", {"window": [1.5, 5.5]}),
        ("the same with codes of one's own", "ssvep", {"window": [1, 5]}),
        ("Graz", "imagery", {"window": [0.5, 4]}),
        ("evenly spaced start and stop", "imagery", {"window": [0, 2]}),
        ("oddball", "erp", {"window": [0, 0.8]}),
        ("blocks of unequal length", "rest", {"window": [0, 12], "segment": 2}),
    ],
)
def test_the_window_follows_the_markers(name, paradigm, expected):
    headers, classes = DESIGNS[name]
    assert trial_keys(paradigm, trial_timing(headers, classes)) == expected


@pytest.mark.parametrize(
    ("name", "channels", "expected"),
    [("Graz", ["C3", "C4"], "imagery"), ("oddball", ["O1", "O2"], "erp"), ("OpenViBE SSVEP", ["O1", "POz"], "ssvep")],
)
def test_the_paradigm_is_guessed_with_a_reason(name, channels, expected):
    headers, classes = DESIGNS[name]
    guessed = guess_paradigm(trial_timing(headers, classes), classes, channels)
    assert guessed.name == expected and guessed.reason
