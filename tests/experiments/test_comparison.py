"""A run's answer, its vote, and `compare` over past runs."""

import numpy as np
import pytest
from cohorts import SIMPLE, in_memory, scored, top_score, trials
from sklearn.dummy import DummyClassifier

from neurofold.data.errors import InputError
from neurofold.experiments import compare, run

X, Y, PEOPLE = trials(7, effect=0.5)
QUICK = {"controls": False, "explain": "none"}
GRID = {
    "features": {"mu": {"type": "band_power"}, "off": {"type": "band_power", "bands": {"b": [35, 45]}}},
    "decoders": ["lda", "ridge", "svm"],
}


def test_the_vote_is_the_majority_and_the_answer_names_the_planted_feature():
    results = scored(GRID | {"evaluation": {"vote": True, "permutations": 19}}, in_memory(X, Y, PEOPLE))
    by_pipeline = results.predictions.pivot(
        index=["subject", "trial"], columns=["features", "decoder"], values="predicted"
    )
    vote = by_pipeline.pop(("all", "vote"))
    share = (by_pipeline == "a").mean(axis=1)
    assert (vote == np.select([share > 0.5, share < 0.5], ["a", "b"], by_pipeline["mu", "lda"])).all()
    assert results.summary.set_index("decoder").loc["vote", "p_value"] == 1 / 20
    assert results.answers[0].startswith("The best feature is mu")
    assert set(results.effects["level"]) == {"mu", "off", "lda", "ridge", "svm"}
    assert results.summary["mean_rank"].mean() == pytest.approx(4) and (results.summary["seconds"] > 0).all()
    assert any("`decoders.svm.C`" in note and "ridge" not in note for note in results.notes)


def test_a_pipeline_that_predicts_one_class_and_a_vote_of_two_get_cautions():
    document = SIMPLE | {"decoders": {"lda": {}, "stuck": DummyClassifier()}, "evaluation": {"vote": True}}
    stuck, vote = scored(document, in_memory(X, Y, PEOPLE)).warnings
    assert "power + stuck predicts 'a' for everyone" in stuck and "a vote needs 3" in vote


@pytest.mark.slow
def test_compare_writes_a_report_and_pairs_no_strangers(workspace, tmp_path):
    def ran(decoder, signals):
        document = SIMPLE | {"decoders": [decoder], "evaluation": QUICK}
        return run(document, in_memory(signals, Y, PEOPLE), workspace=workspace, jobs=1)

    first, second, strangers = ran("lda", X), ran("ridge", X), ran("lda", trials(7, seed=5)[0])
    results = compare(first, second, out=tmp_path / "out")
    assert {"report.html", "summary.csv", "effects.csv", "comparisons.csv"} <= {
        each.name for each in (tmp_path / "out").iterdir()
    }
    assert set(results.effects["level"]) == {"power", "lda", "ridge"}
    with pytest.raises(InputError, match="different cohorts"):
        compare(second, strangers)
    pooled = compare(first, second, strangers, out=tmp_path / "pooled")
    assert pooled.comparisons.empty and "strangers cannot be paired" in pooled.finding
    assert pooled.datasets["balanced_accuracy"].tolist() == pytest.approx([top_score(first), top_score(strangers)])
