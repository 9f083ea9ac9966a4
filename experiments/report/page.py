"""One self-contained HTML page. Users' text is escaped, and figures are images, so neither can run."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...data.cache import Cache
from ..results import Results
from ..workspace.run_folder import RunFolder
from .figure_keys import figure_key
from .style import styled

GENERATOR = '<meta name="generator" content="neurofold">'


@dataclass(frozen=True)
class Plate:
    """A figure, drawn only when the page is written. ``name`` names its SVG file."""

    name: str
    caption: str
    draw: Callable[[], Any]
    save_values: Callable[[RunFolder], None] | None = None


@dataclass(frozen=True)
class Table:
    caption: str
    rows: pd.DataFrame
    most_rows: int = 40


@dataclass(frozen=True)
class Chapter:
    title: str
    items: list[str | Plate | Table] = field(default_factory=list)


def cell_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return "–"
    if isinstance(value, float):
        if 10 <= abs(value) < 1e6:
            return f"{value:.1f}"
        if value == 0 or 1e-3 <= abs(value) < 10:
            return f"{value:.3f}"
        return f"{value:.2g}"
    return str(value)


def _svg(plate: Plate, simulated: bool) -> str:
    with styled():
        figure = plate.draw()
        text = io.StringIO()
        if simulated:
            corner = (1, 1) if figure.get_layout_engine() or len(figure.axes) > 2 else (0.9, 0.93)
            figure.text(*corner, "simulated", ha="right", va="bottom", color="0.45", fontsize="small", style="italic")
        figure.savefig(
            text,
            format="svg",
            dpi=130,
            bbox_inches="tight",
            metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    return text.getvalue()


def _shown(item: str | Plate | Table, folder: RunFolder | None, simulated: bool, cache: Cache) -> dict[str, Any]:
    if isinstance(item, str):
        return {"kind": "text", "text": item}
    if isinstance(item, Table):
        rows = [[cell_text(value) for value in row] for row in item.rows.head(item.most_rows).itertuples(index=False)]
        more = f" The first {item.most_rows} of {len(item.rows)} rows." if len(item.rows) > item.most_rows else ""
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in item.rows.dtypes]
        headings = [str(name).replace("_", " ") for name in item.rows.columns]
        return {"kind": "table", "caption": item.caption + more, "headings": headings, "rows": rows, "numeric": numeric}
    if folder and item.save_values:
        item.save_values(folder)
    key = figure_key(item.draw, simulated)
    drawn = cache.load("figures", key)
    try:
        svg = drawn["svg"] if drawn else _svg(item, simulated)
    except Exception as error:  # the numbers are worth more than any one picture of them
        return {
            "kind": "text",
            "text": f"The figure '{item.name}' could not be drawn ({type(error).__name__}: {error}).",
        }
    if not drawn:
        cache.save("figures", key, {"svg": svg})
    if folder:
        folder.write_text(f"figures/{item.name}.svg", svg)
    return {"kind": "figure", "caption": item.caption, "image": base64.b64encode(svg.encode()).decode()}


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
    """The finding and its caveats, the chapters, the notes, and the methods last. ``folder`` gets the figures too."""
    cache = cache or Cache()
    notes = Chapter("Notes", [*results.notes])
    shown = [
        {"title": chapter.title, "parts": [_shown(item, folder, results.simulated, cache) for item in chapter.items]}
        for chapter in (*chapters, notes, *methods)
        if chapter.items
    ]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("page.html").render(
        name=name,
        results=results,
        caveats=caveats,
        chapters=shown,
        version=version("neurofold"),
        has_files=folder is not None,
    )
