"""One self-contained HTML page. Users' text is escaped, and figures are images, so neither can run."""

import base64
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import pandas as pd

from ...data.cache import Cache, atomic_path
from ..results import Results
from ..workspace.run_folder import RunFolder
from .cells import text_columns
from .figure_files import figure_files
from .latex import latex_table
from .notes import merged_notes
from .prose.references import references_in
from .templates import rendered

GENERATOR = '<meta name="generator" content="neurofold">'
_LONGEST_TABLE_NAME = 30


@dataclass(frozen=True)
class Plate:
    """A figure, drawn only when the page is written. ``name`` names its files and its method of ``Results``."""

    name: str
    caption: str
    draw: Callable[[], Any]
    save_values: Callable[[RunFolder], None] | None = None


@dataclass(frozen=True)
class Table:
    """The page shows the first ``most_rows``, and the LaTeX file has all."""

    caption: str
    rows: pd.DataFrame
    most_rows: int = 40


@dataclass(frozen=True)
class Chapter:
    title: str
    items: list[str | Plate | Table] = field(default_factory=list)


@dataclass
class _Parts:
    """Turns the items of chapters into what the template shows, and writes their files if there is a folder."""

    simulated: bool
    folder: RunFolder | None
    cache: Cache
    table_names: Counter[str] = field(default_factory=Counter)

    def of(self, item: str | Plate | Table, chapter: Chapter) -> dict[str, Any]:
        if isinstance(item, Table):
            return self._table(item, chapter.title)
        if isinstance(item, Plate):
            return self._figure(item)
        return {"kind": "text", "text": item}

    def _table_file(self, title: str) -> str:
        """Named after its chapter, and numbered from the second on."""
        name = "-".join(re.findall("[a-z]+", title.lower()))[:_LONGEST_TABLE_NAME].strip("-") or "table"
        self.table_names[name] += 1
        if self.table_names[name] > 1:
            name += f"-{self.table_names[name]}"
        return f"tables/{name}.tex"

    def _table(self, table: Table, title: str) -> dict[str, Any]:
        files = {}
        if self.folder:
            caption = table.caption
            if self.simulated:
                caption = f"Simulated data. {caption}"
            files["LaTeX"] = self._table_file(title)
            self.folder.write_text(files["LaTeX"], latex_table(table.rows, caption))
        caption = table.caption
        if len(table.rows) > table.most_rows:
            caption += f" The first {table.most_rows} of {len(table.rows)} rows."
        columns = text_columns(table.rows.head(table.most_rows))
        return {"kind": "table", "caption": caption, "columns": columns, "files": files}

    def _figure(self, plate: Plate) -> dict[str, Any]:
        formats = ["svg"]
        if self.folder:
            formats.append("pdf")
            if plate.save_values:
                plate.save_values(self.folder)
        try:
            contents = figure_files(plate.draw, self.simulated, formats, self.cache)
        except Exception as error:  # the numbers are worth more than any one picture of them
            text = f"The figure '{plate.name}' could not be drawn ({type(error).__name__}: {error})."
            return {"kind": "text", "text": text}
        files = {}
        if self.folder:
            for extension, content in contents.items():
                files[extension.upper()] = f"figures/{plate.name}.{extension}"
                with atomic_path(self.folder.claim(files[extension.upper()])) as partial:
                    partial.write_bytes(content)
        image = base64.b64encode(contents["svg"]).decode()
        return {"kind": "figure", "caption": plate.caption, "image": image, "files": files}


def page_text(
    name: str,
    results: Results,
    chapters: Sequence[Chapter],
    *,
    caveats: Sequence[str] = (),
    methods: Sequence[Chapter] = (),
    folder: RunFolder | None = None,
    cache: Cache | None = None,
) -> str:
    """The finding and its caveats, the chapters, the notes, and the methods last.

    ``folder`` gets each figure as SVG and PDF, and each table as LaTeX. ``results`` keep what draws the figures, so
    that they can be plotted again.
    """
    items = [item for chapter in chapters for item in chapter.items]
    results.drawings = {item.name: item.draw for item in items if isinstance(item, Plate)}
    parts = _Parts(results.simulated, folder, cache or Cache())
    notes = Chapter("Notes", [*merged_notes(results.notes)])
    shown = [
        {"title": chapter.title, "parts": [parts.of(item, chapter) for item in chapter.items]}
        for chapter in (*chapters, notes, *methods)
        if chapter.items
    ]
    citing = [item for chapter in methods for item in chapter.items if isinstance(item, str)]
    citing += [item.caption for item in items if not isinstance(item, str)]
    return rendered(
        "page.html",
        name=name,
        results=results,
        caveats=merged_notes(caveats),
        chapters=shown,
        references=references_in(" ".join([*caveats, *citing])),
        version=version("neurofold"),
        has_files=folder is not None,
    )
