"""Designs in which noise can look like an effect, through the whole analysis."""

import numpy as np
import pytest
from cohorts import in_memory, planned, scored, top_score, trials

from neurofold.data import InputError
from neurofold.experiments import run

WAVEFORM = {"features": {"waveform": {"bin_seconds": 0.1}}, "decoders": ["lda"]}
WITHIN = {"evaluation": {"scheme": "within_subject"}}
AVERAGED = {"preprocess": {"average": True}}


def noise(n_people, counts, seed=0):
    rng = np.random.default_rng(seed)
    labels = np.concatenate([rng.permutation(np.repeat(["a", "b"], counts)) for _ in range(n_people)])
    data = 1e-5 * rng.standard_normal((len(labels), 8, 20))
    return data, labels, np.repeat(np.arange(n_people), sum(counts))


@pytest.mark.slow
def test_the_noise_of_a_rare_class_does_not_give_its_average_away():
    document = AVERAGED | {"features": ["waveform"], "decoders": {"svm": {"kernel": "rbf"}}}
    results = scored(document, in_memory(*noise(10, (12, 48))))
    assert top_score(results) < 0.75 and "cannot be told from chance" in results.finding
    assert results.dropped["label"].tolist() == ["b"] * 360
    assert any("as many trials (360)" in note for note in results.notes)


@pytest.mark.parametrize(
    ("sessions", "counts"), [(["aabbbbbb", "aaabbb"], [2, 2, 3, 3]), (["aa", "bbbbbb", "aaabbb"], [2, 2, 2, 2])]
)
def test_averages_are_of_equal_numbers_within_a_session_or_else_throughout(sessions, counts):
    labels = np.array(list("".join(sessions)) * 2)
    numbers = np.tile(np.repeat(range(len(sessions)), [len(each) for each in sessions]), 2)
    data = 1e-5 * np.random.default_rng(0).standard_normal((len(labels), 8, 20))
    recordings = in_memory(data, labels, np.repeat(["s", "t"], len(labels) // 2), sessions=numbers)
    plan, context = planned(WAVEFORM | AVERAGED, recordings)
    assert np.bincount(plan.cohort.people[0].signals(context.cache).pools).tolist() == counts


def test_thirty_targets_among_300_count_as_108_trials():
    row = scored(WAVEFORM | WITHIN, in_memory(*noise(1, (30, 270)))).summary.iloc[0]
    half = 1.96 * 0.5 / np.sqrt(108 + 4)
    assert 1 < (row["ci_high"] - row["ci_low"]) / 2 / half < 1.03 * np.sqrt(1 + 2 / np.pi)
    assert row["chance_high"] - 0.5 == pytest.approx(half, rel=1e-3)


@pytest.mark.slow
def test_a_lucky_winner_of_a_grid_is_no_finding():
    windows = {f"at{start}": {"type": "waveform", "window": [start / 25, (start + 1) / 25]} for start in range(5)}
    results = scored({"features": windows, "decoders": ["lda", "svm"]}, in_memory(*noise(6, (10, 10), seed=5)))
    best = results.summary.iloc[0]
    assert best["accuracy_ci_low"] > 0.5 and f"{best.ci_low:.2f} to {best.ci_high:.2f}" in results.finding
    assert "The interval includes chance. The score cannot be told from chance" in results.finding
    assert "the best of" not in results.finding and not results.summary["above_chance"].any()


def test_drift_over_two_blocks_is_no_finding_even_with_permutations():
    data, labels, people = noise(1, (30, 30))
    data[:, 0] += 1e-6 * np.arange(60)[:, None]
    document = WAVEFORM | {"evaluation": {"scheme": "within_subject", "permutations": 39}}
    results = scored(document, in_memory(data, np.sort(labels), people))
    assert results.summary["p_value"].item() < 0.05
    assert "cannot be told from chance" in results.finding and "drift alone" in results.finding


def test_too_few_permutations_do_not_hide_a_clear_effect():
    document = {"features": ["band_power"], "decoders": ["lda"], "evaluation": {"permutations": 5}}
    finding = scored(document, in_memory(*trials(3))).finding
    assert "is above chance" in finding and "too few" in finding


def test_a_model_of_averages_is_not_exported(workspace):
    with pytest.raises(InputError, match="class averages cannot classify"):
        run(WAVEFORM | AVERAGED, in_memory(*noise(3, (4, 4))), workspace=workspace, export=True, jobs=1)
