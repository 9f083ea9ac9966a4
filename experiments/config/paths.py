"""The settings that are paths, which start from the folder of whoever gave them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...data.finding import template
from .problems import Place, at

_PATHS = {
    ("data", "path"),
    ("data", "participants"),
    ("label", "file"),
    ("markers", "table"),
    ("study", "handedness"),
    *(("fmri", key) for key in ("z_map", "bold", "events")),
    *(("head", key) for key in ("forward", "freesurfer", "trans", "bem")),
}


def is_path(place: Place) -> bool:
    folded = tuple(str(part).casefold() for part in place)
    if folded[:1] == ("datasets",) and len(folded) > 1:
        folded = ("data", *folded[2:])
    return folded[-2:] in _PATHS


def anchored(node: Any, folder: Path, place: Place = ()) -> Any:
    """``node``, which stands at ``place``, with every path in it absolute."""
    if isinstance(node, Mapping):
        return {key: anchored(value, folder, (*place, str(key).casefold())) for key, value in node.items()}
    if isinstance(node, str | Path) and is_path(place):
        with at(*place):
            return template.anchor(str(node), folder)
    return node
