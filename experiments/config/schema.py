"""A JSON Schema of the experiment file, for editors."""

import inspect
from typing import Any

from pydantic import TypeAdapter

from ...features import Joined, Kernel
from .components import Alignment, Ranking
from .options import is_ours, options_of, plain
from .registry import types_of
from .sections import Settings
from .space import Range

_SEARCH = {"$ref": "#/$defs/Search"}
_SCALAR = {"type": ["string", "number", "boolean", "null"]}
# Short forms that the settings accept beside their long ones.
_SHORT_FORMS = {
    "DataSettings": {"events": {"type": ["object", "array"]}, "units": _SCALAR, "label": _SCALAR, "moabb": _SCALAR},
    "PreprocessSettings": {"reject": _SCALAR, "notch": _SCALAR},
    "EvaluationSettings": {
        "controls": _SCALAR,
        "curves": _SCALAR,
        "calibration": _SCALAR,
        "calibration_trials": _SCALAR,
        "unlabelled_trials": _SCALAR,
    },
    "Rejection": dict.fromkeys(("eeg", "ecog", "eog", "emg", "mag", "grad"), _SCALAR),
}


def _loosened(node: Any) -> Any:
    """Numbers may stand for text, and one name for a list of names."""
    if isinstance(node, list):
        return [_loosened(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _loosened(value) for key, value in node.items() if not (key == "title" and isinstance(value, str))}
    if node.get("type") == "string" and not {"enum", "const"} & set(node):
        return node | {"type": ["string", "number"]}
    if node.get("type") == "array" and node.get("items") == {"type": ["string", "number"]}:
        return node | {"type": ["array", "string", "number"]}
    return node


def _or(schema: dict[str, Any], *others: Any) -> dict[str, Any]:
    described = {key: schema[key] for key in ("description", "default") if key in schema}
    return described | {"anyOf": [{key: value for key, value in schema.items() if key not in described}, *others]}


def _options(cls: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    properties = {}
    for name, option in options_of(cls).items():
        schema = {} if cls is Joined or option.annotation is Any else TypeAdapter(option.annotation).json_schema()
        definitions |= schema.pop("$defs", {})
        default = {} if option.default is inspect.Parameter.empty else {"default": plain(option.default)}
        properties[name] = _or(schema | {"description": option.meaning} | default, _SEARCH)
    return properties


def _entries(kind: str, modifiers: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    ours = {name: cls for name, cls in types_of(kind).items() if inspect.isclass(cls) and is_ours(cls)}
    by_type = [
        {
            "if": {"type": "object", "required": ["type"], "properties": {"type": {"const": name}}},
            "then": {
                "properties": {"type": {}, **modifiers, **_options(cls, definitions)},
                "additionalProperties": False,
            },
        }
        for name, cls in ours.items()
    ]
    entry = {"properties": {"type": {"anyOf": [{"enum": list(ours)}, {"type": "string"}, _SEARCH]}}, "allOf": by_type}
    return {
        "type": ["object", "array"],
        "additionalProperties": entry,
        "description": Settings.model_fields[f"{kind}s"].description,
    }


def experiment_schema() -> dict[str, Any]:
    schema = Settings.model_json_schema()
    definitions = schema["$defs"]
    choices = {"type": "object", "required": ["choices"], "properties": {"choices": {"type": "array"}}}
    definitions["Search"] = {"anyOf": [Range.model_json_schema(), choices, {"type": "array"}]}
    ranking = Ranking.model_json_schema()
    for searched in (ranking, definitions["PreprocessSettings"], definitions["Rejection"]):
        searched["properties"] = {name: _or(option, _SEARCH) for name, option in searched["properties"].items()}
    for section, forms in _SHORT_FORMS.items():
        properties = definitions[section]["properties"]
        properties |= {name: _or(properties[name], form) for name, form in forms.items()}
    kernel = {"type": "object", "properties": _options(Kernel, definitions), "additionalProperties": False}
    modifiers = {
        "align": _or(TypeAdapter(Alignment).json_schema(), _SEARCH),
        "rank": _or(ranking, _SCALAR, _SEARCH),
        "kernel": _or(kernel, _SCALAR, _SEARCH),
    }
    schema["properties"] |= {
        "features": _entries("feature", modifiers, definitions),
        "decoders": _entries("decoder", {}, definitions),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "neurofold experiment",
        **_loosened(schema),
    }
