"""A figure as SVG for the page and as PDF for a paper: drawn and laid out once, saved twice, and cached."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...data.cache import Cache
from .figure_keys import figure_key
from .pdf_fonts import use_small_fonts
from .style import SIMULATED_MARK, styled

_MARGIN_INCHES = 0.1
_DOTS_PER_INCH = 130
# With no date in it, the same figure gives the same file.
_METADATA = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": dict.fromkeys(("CreationDate", "Creator", "Producer")),
}


def _with_simulated_mark(figure: Any, edges: Any) -> Any:
    """Write the mark above all that is drawn, where it covers nothing. Returns the new edges, in inches."""
    corner = edges.max / figure.get_size_inches()
    mark = figure.text(*corner, "simulated", ha="right", va="bottom", **SIMULATED_MARK)
    return edges.union([edges, mark.get_window_extent().transformed(figure.dpi_scale_trans.inverted())])


def _saved(draw: Callable[[], Any], simulated: bool, formats: Sequence[str]) -> dict[str, np.ndarray]:
    files = {}
    with styled():
        figure = draw()
        # Left to itself, each saving would lay the figure out and draw it once more to find its edges.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        edges = figure.get_tightbbox()
        if simulated:
            edges = _with_simulated_mark(figure, edges)
        edges = edges.padded(_MARGIN_INCHES)
        for name in sorted(formats, reverse=True):  # the SVG first, so that it names the whole font
            if name == "pdf":
                use_small_fonts(figure)
            file = io.BytesIO()
            figure.savefig(file, format=name, dpi=_DOTS_PER_INCH, bbox_inches=edges, metadata=_METADATA[name])
            files[name] = np.frombuffer(file.getvalue(), np.uint8)
    return files


def figure_files(draw: Callable[[], Any], simulated: bool, formats: Sequence[str], cache: Cache) -> dict[str, bytes]:
    """The content of the figure's file in each of ``formats``."""
    key = figure_key(draw, simulated)
    if key is not None:
        key = " ".join([key, *formats])
    files = cache.fetch("figures", key, lambda: _saved(draw, simulated, formats))
    return {name: files[name].tobytes() for name in formats}
