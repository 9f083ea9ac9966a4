import pytest
from cohorts import in_memory, planned, trials

from neurofold.experiments.report.chapters.choices import choices_chapter
from neurofold.experiments.report.page import Plate, Table
from neurofold.experiments.scoring import score_pipelines


def chapter_of(by, effect):
    feature = {"type": "band_power", "kernel": {"by": by, "normalise": "trace", "weights": "learned"}}
    document = {"features": {"power": feature}, "decoders": {"svm": {"C": "auto"}, "fixed": {"type": "svm"}}}
    plan, context = planned(document, in_memory(*trials(6, 12, effect=effect)))
    return choices_chapter(score_pipelines(plan, context).results, plan).items


@pytest.mark.parametrize(("by", "planted", "n_figures"), [("channel", {"C3", "C4"}, 2), ("band", {"mu"}, 1)])
def test_the_chapter_shows_the_planted_kernels_in_every_fold(by, planted, n_figures):
    items = chapter_of(by, effect=1)
    settings, weights = (item.rows for item in items if isinstance(item, Table))
    assert settings[["decoder", "setting"]].to_numpy().tolist() == [["svm", "C"]]
    heaviest = weights.head(len(planted))
    assert set(heaviest["kernel"]) == planted and set(heaviest["folds_above_equal"]) == {6}
    assert len([item.draw() for item in items if isinstance(item, Plate)]) == n_figures
    assert not any(isinstance(item, str) for item in items)


def test_weights_without_a_score_above_chance_are_called_noise():
    assert "may be noise" in chapter_of("band", effect=0)[1]
