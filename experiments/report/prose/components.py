"""Features and decoders in sentences, from their resolved entries and the phrases of `phrases.yaml`."""

import inspect
import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from ....features import Kernel, Ranked
from ...config.options import is_ours, options_of, plain
from ...config.registry import types_of
from .values import filled, is_number, names_in, series, value_text

_MODIFIERS = {"rank": Ranked, "kernel": Kernel}
_NOT_OPTIONS = ("type", "from_python", "parts")


@dataclass
class _Description:
    """What a thing is, in clauses of one sentence, and the whole sentences that follow."""

    clauses: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)

    def add(self, phrase: str) -> None:
        if phrase[:1].isupper():
            self.sentences.append(phrase)
        elif phrase:
            self.clauses.append(phrase)


@cache
def phrases() -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / "phrases.yaml").read_text("utf-8"))


def _phrase_for(entry: Any, value: Any) -> str | None:
    """The phrase of an option's entry that fits ``value``, or None if it has none."""
    if not isinstance(entry, dict):
        return entry
    keys = [value]
    if isinstance(value, dict):
        # A section, such as `head`, is said by the first of its keys that is set.
        given = [key for key, item in value.items() if item is not None]
        keys = [*(given or [None]), "mapping"]
    elif isinstance(value, list):
        keys = ["list"]
    elif is_number(value):
        keys.append("number")
    return next((entry[key] for key in [*keys, "other"] if key in entry), None)


def _stated_options(entries: dict[str, Any]) -> set[str]:
    """Those that stand in another option's phrase, and so matter only where that is said."""
    texts = []
    for entry in entries.values():
        if isinstance(entry, dict):
            texts += entry.values()
        else:
            texts.append(entry)
    return {name for text in texts for name in names_in(text)}


def _plain_setting(name: str, value: Any) -> str:
    if value == "auto":
        return f"the option `{name}` was chosen automatically"
    return f"the option `{name}` was {value_text(value)}"


def _add_options(description: _Description, own: dict[str, Any], values: dict[str, Any], template: Any) -> None:
    """Options with a phrase are always said, and the others where they differ from the default."""
    entries = dict(own)
    if template and is_ours(template):
        entries |= {name: entry for name, entry in phrases()["shared"].items() if name not in own and name in values}
    defaults = {name: plain(option.default) for name, option in (options_of(template) if template else {}).items()}
    said = _stated_options(entries)
    for name, entry in entries.items():
        if name in values and (phrase := _phrase_for(entry, values[name])) is not None:
            description.add(filled(phrase, values | {"value": values[name]}))
            said.add(name)
    unsaid = [
        _plain_setting(name, value)
        for name, value in values.items()
        if name not in said and name not in _NOT_OPTIONS and (name not in defaults or value != defaults[name])
    ]
    if unsaid:
        description.add(f"T{series(unsaid)[1:]}.")


def _what_it_is(name: str, template: Any) -> str:
    """For a type that has no phrase."""
    if template is None or not is_ours(template):
        return f"the plug-in `{name}`"
    summary = re.split(r"\.\s", (inspect.getdoc(template) or "") + " ")[0]
    if summary[1:2].islower() or summary.startswith("A "):
        summary = summary[:1].lower() + summary[1:]
    return f"of the type `{name}` ({' '.join(summary.split())})"


def _of_type(kind: str, spec: dict[str, Any], reworded: dict[str, Any] | None = None) -> _Description:
    name = str(spec["type"])
    template = types_of(kind).get(name)
    reworded = reworded or {}
    own = phrases()[kind].get(name, {}) | reworded.get("shared", {}) | reworded.get(name, {})
    opening = _what_it_is(name, template)
    if "is" in own:
        opening = filled(own["is"], spec)
    description = _Description([opening])
    _add_options(description, own, spec, template)
    return description


def _of_join(spec: dict[str, Any], averaged: bool) -> _Description:
    description = _Description([f"the concatenation of {series(f'“{name}”' for name in spec['parts'])}"])
    if spec.get("weights"):
        description.add(f"with the weights of {value_text(spec['weights'])}")
    parts = {name: _of_feature(part, averaged) for name, part in spec["parts"].items()}
    description.add(" ".join(_sentences("The part", parts)))
    return description


def _alignment_sentence(spec: dict[str, Any], averaged: bool) -> str:
    unit = spec["align"].replace("subject", "person")
    basis = "without labels"
    if averaged:
        basis = "by their class averages"
    sentence = f"The features were aligned within each {unit} {basis}"
    if how := phrases()["alignment"].get(spec["type"]):
        sentence += f", {how}"
    return f"{sentence}."


def _of_feature(spec: dict[str, Any], averaged: bool) -> _Description:
    if spec["type"] == "join":
        description = _of_join(spec, averaged)
    else:
        description = _of_type("feature", {key: spec[key] for key in spec if key not in (*_MODIFIERS, "align")})
    if spec.get("align"):
        description.add(_alignment_sentence(spec, averaged))
    for name, wrapper in _MODIFIERS.items():
        if isinstance(spec.get(name), dict):
            _add_options(description, phrases()["modifier"][name], spec[name], wrapper)
    return description


def _sentences(noun: str, described: dict[str, _Description]) -> list[str]:
    """A sentence that holds for several is said once, after them."""
    owners = defaultdict(list)
    for name, description in described.items():
        for sentence in dict.fromkeys(description.sentences):
            owners[sentence].append(f"“{name}”")
    sentences = []
    for name, description in described.items():
        sentences.append(f"{noun} “{name}” was {', '.join(description.clauses)}.")
        sentences += [sentence for sentence in description.sentences if len(owners[sentence]) == 1]
    shared = defaultdict(list)
    for sentence, names in owners.items():
        if len(names) > 1:
            shared[tuple(names)].append(sentence)
    for names, (first, *rest) in shared.items():
        whose = series(names)
        if len(names) == len(described) > 2:
            whose = "all of them"
        sentences += [f"For {whose}, {first[0].lower()}{first[1:]}", *rest]
    return sentences


def features_text(entries: dict[str, dict[str, Any]], averaged: bool = False) -> str:
    """A paragraph on the features. ``averaged`` says that the samples are class averages."""
    return " ".join(_sentences("The feature", {name: _of_feature(spec, averaged) for name, spec in entries.items()}))


def decoders_text(entries: dict[str, dict[str, Any]], role: str = "classifier") -> str:
    """A paragraph on the decoders, in the words for their ``role``."""
    described = {name: _of_type("decoder", spec, phrases().get(role)) for name, spec in entries.items()}
    return " ".join(_sentences("The decoder", described))
