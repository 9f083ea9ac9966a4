"""Bringing trials that were cut at other times onto one time axis."""

from ..settings import DataSettings
from ..signals import Span

_SLACK = 1e-6  # seconds


def length_of(span: Span) -> float:
    return span[1] - span[0]


def span_text(span: Span) -> str:
    return f"{span[0]:g} to {span[1]:g} s"


def cut_to(data: DataSettings, own: Span, wanted: Span) -> DataSettings:
    """Narrow the window ``own`` to the times ``wanted`` if it holds them, and else to as long a start."""
    if own[0] - _SLACK <= wanted[0] and wanted[1] <= own[1] + _SLACK:
        return data.model_copy(update={"window": wanted})
    return data.model_copy(update={"window": (own[0], round(own[0] + length_of(wanted), 9))})
