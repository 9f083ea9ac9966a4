"""A figure comes from the cache only if all that it is drawn from is the same."""

from functools import partial

import numpy as np
import pandas as pd

from neurofold.data.cache import Cache
from neurofold.experiments import Results
from neurofold.experiments.report import figure_files, figure_keys, figures, page
from neurofold.experiments.report.figure_keys import figure_key

FRAME = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, np.nan]}, index=["x", "y"])


def test_every_change_gives_another_key(monkeypatch):
    frames = [
        FRAME,
        FRAME + 1e-12,
        FRAME.iloc[::-1],
        FRAME[["b", "a"]],
        FRAME.rename(index={"y": "z"}),
        FRAME.rename(columns={"b": "c"}),
        FRAME.rename_axis(index="name"),
        FRAME.rename_axis(columns="name"),
        FRAME["a"],
        FRAME["a"].rename("c"),
        FRAME["a"].iloc[::-1].set_axis(FRAME.index),
        {"one": FRAME},
        {"two": FRAME},
    ]
    draw = partial(figures.lines, FRAME, "x", "y")
    others = [partial(draw, log=True), partial(figures.lines, FRAME, "x", "z"), partial(figures.bars, *draw.args)]
    keys = [figure_key(partial(figures.lines, frame, "x", "y"), False) for frame in frames]
    keys += [figure_key(draw, True), *(figure_key(each, False) for each in others)]
    assert figure_key(partial(figures.lines, FRAME.copy(), "x", "y"), False) == keys[0]
    monkeypatch.setattr(figure_keys, "_drawing_code", lambda: ["edited"])
    keys.append(figure_key(draw, False))
    assert None not in keys and len(set(keys)) == len(keys)


def test_inputs_that_cannot_be_seen_give_no_key():
    hidden = [
        lambda: figures.lines(FRAME, "x", "y"),
        partial(lambda label: figures.lines(FRAME, label, "y"), "x"),
        partial(figures.bars, object()),
        partial(figures.bars, pd.Series([object()])),
        partial(figures.bars, FRAME["a"].astype("category")),
    ]
    assert [figure_key(each, False) for each in hidden] == [None] * len(hidden)


def test_a_page_draws_a_figure_once(tmp_path, monkeypatch):
    def text_of(frame):
        plate = page.Plate("lines", "", partial(figures.lines, frame, "x", "y"))
        return page.page_text("", Results("", {}), [page.Chapter("", [plate])], cache=Cache(tmp_path))

    first = text_of(FRAME)
    monkeypatch.setattr(figure_files, "_saved", None)
    assert "<img" in first and text_of(FRAME) == first
    assert "could not be drawn" in text_of(2 * FRAME)
