"""Results in the terminal. Everything is printed as plain text, so users' names are never markup."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..report.page import cell_text
from ..results import Results
from ..statistics.rare_classes import rare_class

_RANKED = (
    "pipeline",
    "features",
    "decoder",
    "balanced_accuracy",
    "interval",
    "roc_auc",
    "selection_score",
    "p_value",
    "p_corrected",
    "ties_with_best",
)
_WIDEST_LIST = 90
_HEADINGS = {
    "balanced_accuracy": "balanced\naccuracy",
    "interval": "95%\ninterval",
    "roc_auc": "AUC",
    "ties_with_best": "ties\nbest",
    "p_value": "p",
    "p_corrected": "p\ngrid",
}


def _console() -> Console:
    console = Console(highlight=False)
    return console if console.is_terminal else Console(highlight=False, width=160)


def say(text: str, style: str = "") -> None:
    _console().print(Text(text, style), soft_wrap=True)


def show_table(frame: pd.DataFrame, most: int = 60) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, kind in frame.dtypes.items():
        heading = Text(_HEADINGS.get(str(name), str(name) if " " in str(name) else str(name).replace("_", " ")))
        justify = "right" if pd.api.types.is_numeric_dtype(kind) else "left"
        table.add_column(heading, justify=justify, overflow="fold", max_width=_WIDEST_LIST if name == "names" else None)
    for row in frame.head(most).itertuples(index=False):
        table.add_row(*(Text(cell_text(value)) for value in row))
    _console().print(table)
    if len(frame) > most:
        say(f"... and {len(frame) - most} more rows.")


def show_ranking(summary: pd.DataFrame) -> None:
    shown = summary.assign(
        interval=[f"{low:.2f}-{high:.2f}" for low, high in zip(summary["ci_low"], summary["ci_high"], strict=True)]
    )
    names = [
        name for name in _RANKED if name in shown and (len(shown) > 1 or name not in ("ties_with_best", "p_corrected"))
    ]
    show_table(shown[names].dropna(axis=1, how="all"))


def show_verdict(results: Results) -> None:
    for note in results.notes:
        say(f"Note: {note}", "dim")
    say(results.finding, "bold")
    for text in results.warnings:
        say(f"Caution: {text}", "yellow")
    for title, text in results.failures.items():
        say(f"Failed: {title}: {text}", "red")


def show_inspection(results: Results) -> None:
    for name, table in results.tables.items():
        if len(table):
            show_table(table, len(table) if name == "left_out" else 60)
        elif name == "markers":
            say("No markers.")
    show_verdict(results)


def show_run(results: Results) -> None:
    summary = results.summary.drop(columns="data", errors="ignore")
    if "ties_with_best" in summary:
        has_rare_class = "predictions" in results.tables and rare_class(results.predictions)
        show_ranking(summary if has_rare_class else summary.drop(columns="roc_auc", errors="ignore"))
    else:
        show_table(summary)
    show_verdict(results)
    say(f"Report: {results.folder / 'report.html'}" + (f"\nMLflow run: {results.run_id}" if results.run_id else ""))
