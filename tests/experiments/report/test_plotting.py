"""The report's figures as methods of ``Results``."""

import pickle
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from neurofold.data import InputError
from neurofold.experiments import Results
from neurofold.experiments.report import figures
from neurofold.experiments.report.page import Chapter, Plate, page_text


def own_figure():
    return Figure((1, 1), facecolor="red")


@pytest.fixture(scope="module")
def published():
    counts = {title: np.array([[3, 1], [0, 4]]) for title in ("first", "second")}
    plates = [
        Plate("the-bars", "", partial(figures.bars, pd.Series({"a": 1.0, "b": 3.0}), "Size")),
        Plate("confusions", "", partial(figures.confusions, counts, ["left", "right"])),
        Plate("own", "", own_figure),
    ]
    results = Results("", {}, simulated=True)
    page_text("", results, [Chapter("", plates)])
    return results


@pytest.fixture
def results(published):
    plt.switch_backend("agg")
    yield published
    plt.close("all")


def test_each_figure_is_a_method_that_pyplot_can_show(results):
    assert {"plot_the_bars", "plot_confusions", "plot_own"} <= set(dir(results))
    figure = results.plot_the_bars()
    assert figure is plt.gcf() and [bar.get_width() for bar in figure.axes[0].patches] == [3, 1]
    assert [text.get_text() for text in figure.texts] == ["simulated"]


def test_figures_go_into_the_axes_given_and_leave_the_others_alone(results):
    figure, (first, other, divided) = plt.subplots(1, 3)
    assert results.plot("the-bars", ax=first) is figure and len(first.patches) == 2
    assert results.plot_confusions(ax=divided) is figure and not other.has_data()
    panels = [axes for axes in figure.axes if axes.get_title()]
    assert [axes.get_title() for axes in panels] == ["first", "second"]
    assert all(axes.get_position().x0 > other.get_position().x1 for axes in panels)
    assert plt.get_fignums() == [figure.number] and first.texts[-1].get_text() == "simulated"


def test_panels_take_one_axes_each_and_any_other_figure_is_pasted(results):
    figure, axes = plt.subplots(3)
    results.plot_confusions(ax=axes[:2])
    results.plot_own(ax=axes[2])
    assert [each.get_title() for each in figure.axes] == ["first", "second", ""]
    assert axes[2].images[0].get_array()[5, 5].tolist() == [1, 0, 0, 1]


def test_mistakes_name_the_remedy(results):
    with pytest.raises(InputError, match="2 panels, and `ax` has 3"):
        results.plot_confusions(ax=plt.subplots(3)[1])
    assert len(figures.bars(pd.Series({"a": 1.0}), "").axes) == 1  # no later figure goes into those axes
    with pytest.raises(InputError, match="must be Matplotlib axes"):
        results.plot(ax=plt.figure())
    with pytest.raises(InputError, match="Did you mean 'confusions'"):
        results.plot("confusion")
    with pytest.raises(AttributeError, match="Did you mean 'plot_confusions'"):
        results.plot_confusion()


def test_results_can_still_be_pickled(results):
    assert pickle.loads(pickle.dumps(results)).plot_the_bars().axes[0].get_xlabel() == "Size"
