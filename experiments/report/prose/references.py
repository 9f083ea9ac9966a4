"""The whole reference for each work that a text cites."""

import unicodedata
from functools import cache
from pathlib import Path

import yaml


@cache
def known_references() -> dict[str, str]:
    return yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text("utf-8"))


def references_in(text: str) -> list[str]:
    """In alphabetical order. A work is cited as in "(Holm 1979)" or "Holm (1979)"."""
    unbracketed = text.replace("(", "")
    cited = [reference for citation, reference in known_references().items() if citation in unbracketed]
    return sorted(cited, key=lambda reference: unicodedata.normalize("NFD", reference))
