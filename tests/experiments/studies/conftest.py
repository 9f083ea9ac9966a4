import pytest
from matplotlib.figure import Figure

from neurofold.data.cache import Cache
from neurofold.experiments import load_experiment
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.report import cortex
from neurofold.experiments.studies.running import prepare_study


@pytest.fixture
def analyse(tmp_path_factory):
    """A study's analysis without its tracking and figures. Each call has a new cache, so that patches take effect."""

    def analysed(name, document, recordings=None):
        context = Context(Cache(tmp_path_factory.mktemp("cache")), Workers(1))
        return prepare_study(name, load_experiment(document), recordings, context, late=[]).analyse()

    return analysed


@pytest.fixture
def few_cortex_figures(monkeypatch):
    """Each takes a second or two, so only a test's first is really drawn."""
    draw = cortex.cortex_map
    drawn = False

    def draw_the_first(*arguments, **options):
        nonlocal drawn
        if drawn:
            return Figure()
        drawn = True
        return draw(*arguments, **options)

    monkeypatch.setattr(cortex, "cortex_map", draw_the_first)
