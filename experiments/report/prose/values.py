"""A setting's value as it stands in a sentence."""

from collections.abc import Iterable
from string import Formatter
from typing import Any

_UNITS = ("s", "Hz")
_RULES = {
    ("snr", "l_curve"): "the L-curve (Hansen 1992)",
    ("gamma", "scale"): "one over the features' summed variance",
    ("gamma", "auto"): "one over the number of features",
}


def series(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = list(items) or ["none"]
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def value_text(value: Any) -> str:
    if isinstance(value, bool):
        return {True: "on", False: "off"}[value]
    if is_number(value):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:,.0f}"
    if isinstance(value, dict):
        return series(f"{name} ({value_text(item)})" for name, item in value.items())
    if isinstance(value, list):
        return series(map(value_text, value))
    if value is None:
        return "none"
    return str(value).replace("_", " ")


def _span_text(span: list[Any], unit: str) -> str:
    if isinstance(span[0], list):
        return series(_span_text(each, unit) for each in span)
    start, stop = span
    return f"{start:g} to {stop:g} {unit}"


def _bands_text(bands: dict[str, list[float]]) -> str:
    texts = []
    for name, (low, high) in bands.items():
        limits = f"{low:g}-{high:g} Hz"
        if name != limits:
            limits = f"{name} ({limits})"
        texts.append(limits)
    return f"the band{'s' * (len(texts) > 1)} {series(texts)}"


class _Phrases(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if (format_spec, str(value)) in _RULES:
            return _RULES[format_spec, value]
        if format_spec == "bands":
            return _bands_text(value)
        if format_spec in _UNITS:
            return _span_text(value, format_spec)
        if format_spec in ("", "gamma") or not is_number(value):
            return value_text(value)
        if format_spec == "snr":
            return f"an assumed signal-to-noise ratio of {value_text(value)}"
        if format_spec == "%":
            return f"{value_text(100 * value)}%"
        return f"{value_text(value)} {format_spec}{'s' * (value != 1)}"


def filled(phrase: str, values: dict[str, Any]) -> str:
    """A phrase of `phrases.yaml`, with the values in their places."""
    return _Phrases().vformat(phrase, (), values)


def names_in(phrase: str) -> set[str]:
    """The options whose values a phrase states."""
    return {name for _, name, _, _ in Formatter().parse(phrase) if name}
