"""What the page, the terminal and a notebook show of the same results."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from neurofold.data.cache import Cache
from neurofold.experiments import Results
from neurofold.experiments.cli import terminal
from neurofold.experiments.report import figure_files, figures
from neurofold.experiments.report.cells import column_cells
from neurofold.experiments.report.notes import merged_notes
from neurofold.experiments.report.page import Chapter, Plate, Table, page_text
from neurofold.experiments.report.pdf_fonts import use_small_fonts
from neurofold.experiments.report.style import panels
from neurofold.experiments.workspace.run_folder import RunFolder

SUMMARY = pd.DataFrame(
    {
        "features": ["<b>power", "csp"],
        "decoder": "lda",
        "balanced_accuracy": [0.66, 0.52],
        "ci_low": [0.6, 0.45],
        "ci_high": [0.72, 0.59],
        "chance": 0.5,
        "ties_with_best": [True, False],
    }
)
SKIPPED = [f"{title} was skipped: it needs raw trials." for title in ("csp + eegnet", "power + eegnet", "emd + net")]


def results_of():
    return Results("The finding.", {"summary": SUMMARY}, True, ["Try `eyes: <i>` here."], SKIPPED)


@pytest.mark.rendered
def test_a_folder_gets_each_figure_twice_and_each_table_as_latex_also_from_the_cache(tmp_path, monkeypatch):
    items = [Plate("bars", "", partial(figures.bars, pd.Series({"a": 1.0}), "x")), *[Table("Means.", SUMMARY)] * 2]

    def files_in(name):
        folder = RunFolder(tmp_path, "", tmp_path / name)
        page = page_text("", results_of(), [Chapter("The scores", items)], folder=folder, cache=Cache(tmp_path))
        assert all(f'href="{file}"' in page for file in folder.written)
        return {file: (folder.path / file).read_bytes() for file in folder.written}

    first = files_in("first")
    assert list(first) == ["figures/bars.svg", "figures/bars.pdf", "tables/the-scores.tex", "tables/the-scores-2.tex"]
    assert first["figures/bars.pdf"].startswith(b"%PDF") and b"Type3" not in first["figures/bars.pdf"]
    assert b"simulated" in first["figures/bars.svg"] and b"Simulated data. Means." in first["tables/the-scores.tex"]
    assert b"common letters" not in first["figures/bars.svg"]
    monkeypatch.setattr(figure_files, "_saved", None)
    assert files_in("second") == first


@pytest.mark.filterwarnings("error")
def test_a_pdfs_small_fonts_lose_no_letter_and_move_no_text():
    figure, _ = panels(1, 3, 2)
    texts = [figure.text(0, 0, "AVE −1 µV"), figure.text(0, 0, "χ band", weight="bold"), figure.text(0, 0, "левая")]
    widths = [text.get_window_extent().width for text in texts]
    use_small_fonts(figure)
    assert ["common letters" in text.get_fontfamily()[0] for text in texts] == [True, True, False]
    assert [text.get_window_extent().width for text in texts] == pytest.approx(widths, rel=0.01)


@pytest.mark.parametrize(
    "show", [Results._repr_html_, lambda results: page_text("", results, [Chapter("", [Table("", SUMMARY)])])]
)
def test_code_is_set_as_code_and_names_stay_text(show):
    html = show(results_of())
    assert "<code>eyes: &lt;i&gt;</code>" in html and "`" not in html
    assert "&lt;b&gt;power" in html and "<b>" not in html
    assert html.index("The finding.") < html.index("Caution") < html.index("0.600 to 0.720") < html.index("skipped")


def test_the_terminal_begins_with_the_finding_and_merges_notes(capsys):
    terminal.show_run(results_of())
    printed = capsys.readouterr().out
    assert printed.startswith("The finding.\nCaution:") and "0.60-0.72" in printed and printed.count("Note:") == 1


def test_notes_merge_only_where_nothing_is_lost():
    assert merged_notes(SKIPPED * 2) == [f"{SKIPPED[0]} The same holds for power + eegnet, emd + net."]
    opening = "The held-out person's unlabelled trials were used for"
    uses = [f"{opening} whitening in: power.", f"{opening} source filters in: regions."]
    assert merged_notes(uses) == [f"{opening} whitening in: power; source filters in: regions."]
    bands = [f"The band {band} lies outside the filter's band." for band in ("'theta' of power", "'4-8 Hz' of tf")]
    assert merged_notes(bands) == [f"{bands[0]} The same holds for '4-8 Hz' of tf."]
    ending = "so their score covers only the classes that they have."
    unlike = [f"Subject 1 has no trial of left, {ending}", f"Subject 2 has no trial of right, {ending}", "A.", "B."]
    assert merged_notes(unlike) == unlike


def test_years_stay_whole_and_perfect_scores_keep_their_decimals():
    assert column_cells(pd.Series([2010.0, np.nan], name="year")) == ["2010", "–"]
    assert column_cells(pd.Series([1.0, 0.0], name="recall")) == ["1.000", "0.000"]


def test_the_heat_map_spends_its_colours_on_the_scores_but_not_on_noise():
    assert figures.colour_limits(pd.DataFrame([[0.52, 0.66], [np.nan, 0.6]]), 0.5) == (0.5, 0.66)
    assert figures.colour_limits(pd.DataFrame([[0.49, 0.51]]), 0.5) == (0.5, 0.6)


def test_each_persons_dots_carry_their_name():
    rows = {"one": pd.Series({"s1": 0.6, "_s2": 0.9}), "two": pd.Series({"_s2": 0.7, "s1": 0.4})}
    (axes,) = figures.dots_and_means(rows, [(0.5, 0.4, 0.6)] * 2, "").axes
    legend = axes.get_legend()
    drawn = {(line.get_color(), line.get_marker()): list(line.get_xdata()) for line in axes.lines}
    named = {
        text.get_text(): drawn[handle.get_color(), handle.get_marker()]
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
    }
    assert named == {"s1": [0.6, 0.4], "_s2": [0.9, 0.7]}
    crowd = pd.Series(np.arange(50.0)).rename(lambda number: f"s{number}")
    (axes,) = figures.dots_and_means({"one": crowd}, [(25, 20, 30)], "").axes
    assert {text.get_text(): text.xy[0] for text in axes.texts} == {"s0": 0, "s49": 49}
