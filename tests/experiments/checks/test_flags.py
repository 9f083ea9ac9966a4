import pandas as pd
import pytest
from cohorts import SIMPLE, in_memory, planned, trials

from neurofold.experiments.checks import controls
from neurofold.experiments.statistics.verdict import Verdict


@pytest.mark.parametrize(
    ("best", "score", "p", "is_flagged"), [(0.9, 0.75, 0.01, True), (0.9, 0.65, 0.01, False), (0.52, 0.52, 0.3, False)]
)
def test_a_control_must_beat_chance_and_keep_half_of_the_lead(monkeypatch, best, score, p, is_flagged):
    plan, context = planned(SIMPLE, in_memory(*trials(3)))
    monkeypatch.setattr(controls, "_judged", lambda *_: (Verdict("t test", p, (0, 1), score=score, chance=0.5), ""))
    summary = pd.Series({"balanced_accuracy": best, "chance": 0.5})
    table, warnings = controls.run_controls(plan, plan.pipelines[0], summary, context)
    assert set(table["flagged"]) == {is_flagged} and bool(warnings) == is_flagged
