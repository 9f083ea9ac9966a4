"""Write options.md and experiment.schema.json from the code: python docs/make_reference.py"""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from neurofold.data import settings
from neurofold.data.head.fmri import Fmri
from neurofold.data.head.lead_field import Head
from neurofold.experiments.config.components import Ranking
from neurofold.experiments.config.options import is_ours, options_of, plain
from neurofold.experiments.config.registry import types_of
from neurofold.experiments.config.schema import experiment_schema
from neurofold.experiments.config.sections import EvaluationSettings, Settings, SweepSettings
from neurofold.experiments.config.space import Range
from neurofold.experiments.config.yaml_text import yaml_text
from neurofold.experiments.studies.running import STUDIES, find_study
from neurofold.features import Kernel

SECTIONS = {
    "Top level": Settings,
    "`data`": settings.DataSettings,
    "`data.markers`": settings.MarkerSettings,
    "`data.variables`": settings.Variables,
    "`preprocess`": settings.PreprocessSettings,
    "`preprocess.reject`": settings.Rejection,
    "`evaluation`": EvaluationSettings,
    "`sweep`": SweepSettings,
    "A range": Range,
    "`rank`": Ranking,
    "`head`": Head,
    "`study.fmri`": Fmri,
}
Row = tuple[str, Any, str]


def _table(title: str, rows: list[Row], lead: str = "") -> str:
    def shown(default: Any) -> str:
        is_value = isinstance(default, str | int | float | tuple | list | dict) and default not in ("", [], {})
        return f"`{yaml_text(plain(default), inline=True)}`" if is_value else ""

    lines = [f"| `{key}` | {shown(default)} | {meaning} |" for key, default, meaning in rows]
    return (
        "\n".join(
            [f"## {title}\n", *[f"{lead}\n"] * bool(lead), "| Key | Default | Meaning |", "|---|---|---|", *lines]
        )
        + "\n"
    )


def _fields(model: type[BaseModel]) -> list[Row]:
    return [
        (name, field.default, " ".join((field.description or "").split())) for name, field in model.model_fields.items()
    ]


def _options(cls: type) -> list[Row]:
    def choices(annotation: Any) -> str:
        is_literal = str(annotation).startswith("typing.Literal") and "|" not in str(annotation)
        return f" One of {', '.join(annotation.__args__)}." if is_literal else ""

    return [(name, each.default, each.meaning + choices(each.annotation)) for name, each in options_of(cls).items()]


def reference() -> dict[str, str]:
    tables = [_table(title, _fields(model)) for title, model in SECTIONS.items()] + [
        _table("`kernel`", _options(Kernel))
    ]
    for kind in ("feature", "decoder"):
        for name, cls in types_of(kind).items():
            if is_ours(cls) and isinstance(cls, type):
                space = f"Default sweep: `{yaml_text(cls.search_space, inline=True)}`" if cls.search_space else ""
                tables.append(_table(f"{kind.title()} `{name}`", _options(cls), space))
    tables += [_table(f"`study` of {name}", rows) for name in STUDIES if (rows := _fields(find_study(name).options))]
    head = "# Options\n\nEvery key of the [experiment file](experiment-file.md), written by `make_reference.py`.\n"
    return {
        "options.md": "\n".join([head, *tables]),
        "experiment.schema.json": json.dumps(experiment_schema(), indent=1) + "\n",
    }


if __name__ == "__main__":
    for name, text in reference().items():
        Path(__file__).with_name(name).write_text(text, "utf-8")
