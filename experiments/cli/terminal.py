"""Results in the terminal. Everything is printed as plain text, so users' names are never markup."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..report.cells import column_cells, heading_text
from ..report.headline import headline_table, ranking_table
from ..report.notes import merged_notes
from ..results import Results
from .output import standard_output

_WIDEST_LIST = 90
_HEADINGS = {
    "balanced_accuracy": "balanced\naccuracy",
    "interval": "95%\ninterval",
    "ties_with_best": "ties with\nthe best",
    "p_corrected": "p\ngrid",
}


def _console() -> Console:
    console = Console(file=standard_output(), highlight=False)
    return console if console.is_terminal else Console(file=standard_output(), highlight=False, width=160)


def say(text: str, style: str = "") -> None:
    _console().print(Text(text, style), soft_wrap=True)


def show_table(frame: pd.DataFrame, most: int = 60) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, kind in frame.dtypes.items():
        heading = Text(_HEADINGS.get(str(name), heading_text(name)))
        justify = "right" if pd.api.types.is_numeric_dtype(kind) else "left"
        table.add_column(heading, justify=justify, overflow="fold", max_width=_WIDEST_LIST if name == "names" else None)
    for row in zip(*(column_cells(values) for _, values in frame.head(most).items()), strict=True):
        table.add_row(*map(Text, row))
    _console().print(table)
    if len(frame) > most:
        say(f"... and {len(frame) - most} more rows.")


def _with_short_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """With both ends of the interval in one column, so that a ranking fits 80 characters."""
    if "ci_low" not in table or "ci_high" not in table:
        return table
    between = "-"
    if (table["ci_low"] < 0).any():
        between = " to "
    intervals = [f"{low:.2f}{between}{high:.2f}" for low, high in zip(table["ci_low"], table["ci_high"], strict=True)]
    return table.assign(ci_low=intervals).rename(columns={"ci_low": "interval"}).drop(columns="ci_high")


def show_ranking(summary: pd.DataFrame) -> None:
    show_table(_with_short_intervals(ranking_table(summary)))


def show_finding(results: Results) -> None:
    """The finding, and every reason to doubt it."""
    say(results.finding, "bold")
    for text in results.answers:
        say(text)
    for text in results.warnings:
        say(f"Caution: {text}", "yellow")
    for title, text in results.failures.items():
        say(f"Failed: {title}: {text}", "red")


def show_notes(results: Results) -> None:
    for note in merged_notes(results.notes):
        say(f"Note: {note}", "dim")


def show_verdict(results: Results) -> None:
    show_finding(results)
    show_notes(results)


def show_inspection(results: Results) -> None:
    show_finding(results)
    for name, table in results.tables.items():
        if name == "passed_over":  # a note counts them
            continue
        if len(table):
            show_table(table, len(table) if name == "left_out" else 60)
        elif name == "markers":
            say("No markers.")
    show_notes(results)


def show_run(results: Results) -> None:
    show_finding(results)
    show_table(_with_short_intervals(headline_table(results)))
    show_notes(results)
    say(f"Report: {results.folder / 'report.html'}")
    if results.run_id:
        say(f"MLflow run: {results.run_id}")
