import pytest

from neurofold.experiments.report import cortex


@pytest.fixture
def few_cortex_figures(monkeypatch):
    """Each takes a second or two, so only a test's first is really drawn."""
    draw = cortex.cortex_map
    drawn = False

    def draw_the_first(*arguments, **options):
        nonlocal drawn
        if drawn:
            return cortex.Figure()
        drawn = True
        return draw(*arguments, **options)

    monkeypatch.setattr(cortex, "cortex_map", draw_the_first)
