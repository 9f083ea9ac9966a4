import pytest
from cohorts import in_memory, planned, scored, trials

from neurofold.experiments.checks.ranking_curve import ranking_curves
from neurofold.features.tangent_space import TangentStep

RECORDINGS = in_memory(*trials(3, 16, effect=0.4))


def ranked(count):
    return {"features": {"top": {"type": "tangent_space", "rank": {"n_features": count}}}, "decoders": ["lda", "ridge"]}


def test_each_point_is_the_score_of_that_many_features_and_slow_steps_are_not_repeated(tmp_path, monkeypatch):
    expected = {count: scored(ranked(count), RECORDINGS).summary.set_index("decoder") for count in (1, 3)}
    plan, context = planned(ranked(3), RECORDINGS, tmp_path)
    ranking_curves(plan, plan.pipelines[:1], context)
    monkeypatch.setattr(TangentStep, "transform", None)
    curves, notes = ranking_curves(plan, plan.pipelines, context)
    assert notes == [] and len(curves) == 2
    for (_, decoder), points in curves.items():
        scores = {point["x"]: point["balanced_accuracy"] for point in points}
        assert list(scores) == [1, 2, 3]
        for count, summary in expected.items():
            assert scores[count] == pytest.approx(summary.loc[decoder, "balanced_accuracy"])
