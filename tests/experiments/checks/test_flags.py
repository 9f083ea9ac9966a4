import pandas as pd
import pytest
from cohorts import SIMPLE, in_memory, planned, trials

from neurofold.experiments.checks import controls
from neurofold.experiments.tasks.base import HeldOutScores


@pytest.mark.parametrize(
    ("best", "by_person", "is_flagged"),
    [(0.9, [0.74, 0.75, 0.76], True), (0.9, [0.64, 0.65, 0.66], False), (0.52, [0.45, 0.52, 0.6], False)],
)
def test_a_control_must_beat_chance_and_keep_half_of_the_lead(monkeypatch, best, by_person, is_flagged):
    plan, context = planned(SIMPLE, in_memory(*trials(3)))
    monkeypatch.setattr(controls, "_scores", lambda *_: HeldOutScores(pd.Series(by_person), 300, ""))
    summary = pd.Series({"balanced_accuracy": best, "chance": 0.5})
    table, warnings = controls.run_controls(plan, plan.pipelines[0], summary, context)
    assert set(table["flagged"]) == {is_flagged} and bool(warnings) == is_flagged
