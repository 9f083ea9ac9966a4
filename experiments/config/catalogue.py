"""What there is to choose from."""

import inspect

import pandas as pd

from .experiment import PRESETS, preset_names
from .options import options_of
from .registry import types_of
from .space import choice_label
from .yaml_text import read_yaml


def list_components() -> pd.DataFrame:
    """Feature types, decoder types and presets, each with a line about it."""
    rows = [
        (kind, name, (inspect.getdoc(template) or "").partition("\n")[0].replace("``", ""))
        for kind in ("feature", "decoder")
        for name, template in types_of(kind).items()
    ]
    for name in preset_names():
        document = read_yaml(PRESETS / f"{name}.yaml")[0]
        rows.append(
            (
                "study" if "study" in document else "preset",
                name,
                document["description"].partition(". ")[0].rstrip(".") + ".",
            )
        )
    return pd.DataFrame(rows, columns=["kind", "name", "about"]).sort_values(
        "kind", key=lambda kinds: kinds == "study", kind="stable"
    )


def list_options(kind: str, name: str) -> pd.DataFrame:
    rows = [
        (
            option,
            "required"
            if facts.default is inspect.Parameter.empty
            else choice_label(facts.default).replace("None", "null"),
            facts.meaning,
        )
        for option, facts in options_of(types_of(kind)[name]).items()
    ]
    return pd.DataFrame(rows, columns=["option", "default", "meaning"])
