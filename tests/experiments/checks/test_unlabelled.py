import numpy as np
from cohorts import in_memory, scored, top_score, trials

X, Y, PEOPLE = trials(n_people=5, n_trials=30, effect=0.8)
GAINS = np.exp(1.5 * np.random.default_rng(0).standard_normal((5, 8, 1))).repeat(30, axis=0)


def test_the_curve_runs_from_no_alignment_to_the_full_score():
    recordings = in_memory(GAINS * X, Y, PEOPLE)
    document = {"features": {"log_variance": {"align": "subject"}}, "decoders": ["lda"]}
    results = scored(document | {"evaluation": {"curves": ["unlabelled"], "controls": False}}, recordings, checked=True)
    curve = results.curves.query("curve == 'unlabelled'").set_index("x")["balanced_accuracy"]
    assert list(curve.index) == [0, 5, 10, 20, 30]
    assert curve[0] == top_score(scored(document | {"features": ["log_variance"]}, recordings))
    assert curve[30] == top_score(results)
    assert curve[0] + 0.1 < curve[5] < curve[30]
