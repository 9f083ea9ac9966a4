"""The scores and settings of past pipelines, as tables that can be compared."""

import pandas as pd

from ...data.errors import InputError
from ..statistics.metrics import METRICS, Metric
from .past_runs import PastPipeline


def shared_metric(pipelines: list[PastPipeline]) -> Metric:
    for metric in METRICS:
        if all(len(each.by_person(metric.name)) for each in pipelines):
            return metric
    raise InputError("Some of these runs predict classes and others numbers. Compare runs of one kind.")


def by_person(pipelines: dict[str, PastPipeline], name: str) -> pd.DataFrame:
    """Give a logged metric as a table of people by pipelines."""
    return pd.DataFrame({title: each.by_person(name) for title, each in pipelines.items()}).sort_index()


def settings_text(params: dict[str, str], *sections: str) -> str:
    """Join the logged settings of these sections into a text that is equal where they are."""
    return str(sorted(item for item in params.items() if item[0].split(".")[0] in sections))
