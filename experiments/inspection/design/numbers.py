"""Fitting a paradigm's start to a number as the target."""

from typing import Any

_NEED_CLASSES = ("xdawn", "ssvep")
_PREDICT_NUMBERS = ("ridge", "svm", "gaussian_process", "mlp", "eegnet", "eegnet_fast", "shallow_convnet")


def _for_numbers(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    entry = {key: _for_numbers(value) for key, value in entry.items()}
    if entry.get("type") == "csp":
        entry["type"] = "spoc"
    return entry


def for_a_number(document: dict[str, Any]) -> dict[str, Any]:
    """Keep the features and decoders that can predict a number. SPoC stands for CSP, and ridge for the classifiers."""
    features = {
        name: _for_numbers(entry)
        for name, entry in document["features"].items()
        if entry.get("type") not in _NEED_CLASSES
    }
    decoders = {name: entry for name, entry in document["decoders"].items() if entry["type"] in _PREDICT_NUMBERS}
    return document | {
        "features": features or {"power": {"type": "band_power"}},
        "decoders": {"ridge": {"type": "ridge"}} | decoders,
    }
