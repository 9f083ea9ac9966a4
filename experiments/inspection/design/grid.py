"""`init --grid full`: every kind of feature by every kind of decoder, as far as the recordings can give them."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import yaml

from ....data.errors import InputError, choices_hint
from ....data.extras import install_command
from ...config.experiment import PRESETS
from ...evaluation.vote import FEWEST_VOTERS
from .starts import Band, clipped_bands

GRIDS = ("start", "full")

Document = dict[str, Any]


@dataclass(frozen=True)
class _FullGrid:
    """The file `presets/starts/full-grid.yaml`."""

    features: dict[str, Any]
    decoders: dict[str, Any]
    kept_types: list[str]
    fewest_channels_for_sources: int


def is_full(grid: str) -> bool:
    if grid.casefold() not in GRIDS:
        raise InputError(f"`--grid`: '{grid}' is not a choice. {choices_hint(grid, GRIDS)}")
    return grid.casefold() == "full"


def _left_out(names: list[str], reason: str) -> str:
    return f"Left out of the grid: {', '.join(names)}. {reason}"


def with_full_grid(document: Document, band: Band, n_channels: int) -> tuple[Document, list[str]]:
    """Put the full grid in place of a start's pipelines. Also returns a sentence on each part that is left out."""
    grid = _FullGrid(**yaml.safe_load((PRESETS / "starts" / "full-grid.yaml").read_text("utf-8")))
    features = {name: feature for name, feature in document["features"].items() if feature["type"] in grid.kept_types}
    for name, feature in grid.features.items():
        features[name] = feature
        if "bands" in feature:
            features[name] = feature | {"bands": clipped_bands(feature["bands"], band)}
    left_out = []
    if n_channels < grid.fewest_channels_for_sources:
        sources = [name for name, feature in features.items() if feature["type"] == "source_power"]
        features = {name: feature for name, feature in features.items() if name not in sources}
        reason = f"Telling regions apart needs {grid.fewest_channels_for_sources} channels, and there are {n_channels}."
        left_out.append(_left_out(sources, reason))
    if find_spec("torch") is None:
        del grid.decoders["mlp"]
        left_out.append(_left_out(["mlp"], f"It needs PyTorch: {install_command('torch')}"))
    return document | {"features": features, "decoders": grid.decoders}, left_out


def without_refused_features(document: Document, check: Callable[[Document], Any]) -> tuple[Document, list[str]]:
    """Drop each feature with which ``check`` raises an `InputError`. Also returns a sentence on each cause."""
    kept = {}
    refused: dict[str, list[str]] = {}
    for name, feature in document["features"].items():
        try:
            check(document | {"features": {name: feature}, "decoders": ["svm"]})
            kept[name] = feature
        except InputError as error:
            refused.setdefault(str(error).removeprefix(f"`features.{name}`: "), []).append(name)
    if not kept:  # then the fault lies elsewhere, and is reported as that
        return document, []
    return document | {"features": kept}, [_left_out(names, reason) for reason, names in refused.items()]


def with_vote(document: Document) -> Document:
    """Ask for the pipelines' vote, if they are enough for one."""
    if len(document["features"]) * len(document["decoders"]) < FEWEST_VOTERS:
        return document
    return document | {"evaluation": document["evaluation"] | {"vote": True}}
