"""What there is to choose from."""

import inspect
from typing import Any

import pandas as pd

from .experiment import PRESETS, preset_names
from .options import options_of
from .registry import types_of
from .space import choice_label
from .yaml_text import read_yaml


def list_components() -> pd.DataFrame:
    """List the feature types, decoder types, presets and studies that there are to choose from.

    Returns
    -------
    DataFrame
        A row for each, plug-ins included. `kind` is "feature", "decoder", "preset" or "study", `name` is what to
        write in an experiment or command, and `about` describes it in a line.

    Examples
    --------
    >>> from neurofold.experiments import list_components
    >>> components = list_components()
    >>> components["kind"].unique().tolist()
    ['feature', 'decoder', 'preset', 'study']
    >>> components.loc[components["name"] == "csp", "kind"].item()
    'feature'
    """
    rows = []
    for kind in ("feature", "decoder"):
        for name, template in types_of(kind).items():
            first_line = (inspect.getdoc(template) or "").partition("\n")[0]
            rows.append((kind, name, first_line.replace("``", "")))
    for name in preset_names():
        document, _, _ = read_yaml(PRESETS / f"{name}.yaml")
        kind = "study" if "study" in document else "preset"
        first_sentence = document["description"].partition(". ")[0].rstrip(".") + "."
        rows.append((kind, name, first_sentence))
    table = pd.DataFrame(rows, columns=["kind", "name", "about"])
    # Studies go last; the rest keep their order.
    return table.sort_values("kind", key=lambda kinds: kinds == "study", kind="stable")


def _default_text(default: Any) -> str:
    if default is inspect.Parameter.empty:
        return "required"
    return choice_label(default).replace("None", "null")


def list_options(kind: str, name: str) -> pd.DataFrame:
    options = options_of(types_of(kind)[name])
    rows = [(key, _default_text(option.default), option.meaning) for key, option in options.items()]
    return pd.DataFrame(rows, columns=["option", "default", "meaning"])
