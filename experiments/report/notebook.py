"""``Results`` as a notebook shows them."""

from ..results import Results
from .cells import text_columns
from .headline import headline_table
from .notes import merged_notes
from .templates import rendered

_MOST_ROWS = 40


def results_html(results: Results, plot_methods: list[str]) -> str:
    """The finding, the cautions, the main table, the notes, and the names of what else there is."""
    table = headline_table(results)
    return rendered(
        "notebook.html",
        results=results,
        columns=text_columns(table.head(_MOST_ROWS)),
        n_hidden_rows=max(0, len(table) - _MOST_ROWS),
        notes=merged_notes(results.notes),
        plot_methods=plot_methods,
    )
