"""The public interface as flat facts, each a key and a value. A later release may add facts, but change none.

`add_release.py` runs this under a release, to write its snapshot.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import sys
from pathlib import Path

import typer
from sklearn.base import BaseEstimator

from neurofold.experiments import cli, list_components
from neurofold.experiments.config.schema import experiment_schema
from neurofold.experiments.studies.running import STUDIES, find_study

PACKAGES = ("data", "features", "decoders", "experiments")
# Beside every estimator, these are named in an exported model's files.
NAMED_BY_MODELS = (
    "neurofold.data.signals.Layout",
    "neurofold.data.signals.Sensors",
    "neurofold.data.signals.Signals",
    "neurofold.data.head.lead_field.Head",
    "neurofold.experiments.models.pyfunc._load_pyfunc",
)


def _signature_facts(name, function):
    yield name, "exists"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name}({parameter.kind.description})", "exists"
            continue
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        yield f"{name}({parameter.name})", default
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}) place", place


def _exported_facts():
    for package in PACKAGES:
        module = importlib.import_module(f"neurofold.{package}")
        for name in dir(module):
            value = getattr(module, name)
            if name.startswith("_") or not getattr(value, "__module__", "").startswith("neurofold."):
                continue
            if inspect.isclass(value) and issubclass(value, Exception):
                yield f"{package}.{name}", "exists"
                continue
            yield from _signature_facts(f"{package}.{name}", value)
            for method in ("fit", "transform", "predict", "predict_proba", "get_feature_names_out"):
                if inspect.isclass(value) and inspect.isfunction(getattr(value, method, None)):
                    yield from _signature_facts(f"{package}.{name}.{method}", getattr(value, method))
            for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
                yield f"{package}.{name}.{field.name}", "exists"


def _command_facts():
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield f"command {name}", "exists"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for place, argument in enumerate(arguments):
            yield f"command {name} argument {place}", "required" if argument.required else str(argument.default)
        for option in command.params:
            if option not in arguments:
                yield from ((f"command {name} {flag}", str(option.default)) for flag in option.opts)


def _key_facts(name, node, definitions):
    """Keys, defaults and choices, wherever they stand in a JSON Schema."""
    if isinstance(node, list):
        for item in node:
            yield from _key_facts(name, item, definitions)
    if not isinstance(node, dict) or node.get("$ref") == "#/$defs/Search":
        return
    if "$ref" in node:
        yield from _key_facts(name, definitions[node["$ref"].rpartition("/")[2]], definitions)
    if "if" in node:
        yield from _key_facts(f"{name}[{node['if']['properties']['type']['const']}]", node["then"], definitions)
    for choice in [*node.get("enum", []), *([node["const"]] if "const" in node else [])]:
        yield f"key {name} = {choice}", "exists"
    for key, child in node.get("properties", {}).items():
        is_section = "$ref" in json.dumps(child) and isinstance(child.get("default"), dict)  # its keys hold defaults
        yield f"key {name}.{key}", "exists" if is_section else json.dumps(child.get("default"))
        yield from _key_facts(f"{name}.{key}", child, definitions)
    for keyword in ("anyOf", "allOf", "items", "additionalProperties"):
        yield from _key_facts(name, node.get(keyword), definitions)


def _experiment_file_facts():
    schemas = {"file": experiment_schema()}
    schemas |= {name: find_study(name).options.model_json_schema() for name in STUDIES}
    for name, schema in schemas.items():
        yield from _key_facts(name, schema, schema.get("$defs", {}))
    for row in list_components().itertuples():
        yield f"{row.kind} {row.name}", "exists"


def _stored_type_facts():
    for package in ("neurofold.features", "neurofold.decoders"):
        for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            for name, value in vars(importlib.import_module(found.name)).items():
                if inspect.isclass(value) and issubclass(value, BaseEstimator) and value.__module__ == found.name:
                    yield f"stored type {found.name}.{name}", "exists"
    for path in NAMED_BY_MODELS:
        module, _, name = path.rpartition(".")
        if getattr(getattr(importlib.import_module(module), name, None), "__module__", None) == module:
            yield f"stored type {path}", "exists"


def interface_facts():
    return dict([*_exported_facts(), *_command_facts(), *_experiment_file_facts(), *_stored_type_facts()])


def broken_facts(released, current):
    """What a user of the release would miss. An argument that was required may become optional."""
    broken = []
    for key, value in released.items():
        if key not in current:
            broken.append(f"{key} is gone")
        elif current[key] != value and value != "required":
            broken.append(f"{key} was {value}, and is {current[key]}")
    for key, value in current.items():
        owner = key.partition("(")[0].partition(" argument ")[0]
        if value == "required" and key not in released and owner in released:
            broken.append(f"{key} is new, and has no default")
    return broken


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(interface_facts(), indent=0, sort_keys=True) + "\n", "utf-8")
