"""The `datasets` section: each set's keys stand over those that `data` shares."""

from collections.abc import Mapping
from typing import Any

from ...data.settings import DataSettings

SOURCES = ("path", "moabb", "physionet")
# A set that gives one of these replaces whichever of them `data` has.
_ALTERNATIVES = (SOURCES, ("label", "target"))


def _folded(key: Any) -> str:
    return str(key).strip().casefold()


def _over(shared: Mapping[Any, Any], own: Any) -> Any:
    if isinstance(own, DataSettings):
        own = own.model_dump(exclude_unset=True)
    if not isinstance(own, Mapping | None):
        return own
    own = own or {}
    given = {_folded(key) for key, value in own.items() if value is not None}
    replaced = {_folded(key) for key in own}.union(*(keys for keys in _ALTERNATIVES if given & set(keys)))
    inherited = {key: value for key, value in shared.items() if _folded(key) not in replaced}
    # A null takes a shared key back, and so gives the default.
    unknown_or_given = {key: value for key, value in own.items() if value is not None or not _is_key(key)}
    return inherited | unknown_or_given


def _is_key(key: Any) -> bool:
    return _folded(key) in DataSettings.model_fields


def with_shared_keys(document: Any) -> Any:
    """Give each data set of an experiment the keys of `data` that it does not have itself."""
    if not isinstance(document, Mapping) or not isinstance(document.get("datasets"), Mapping):
        return document
    shared = document.get("data") or {}
    if isinstance(shared, DataSettings):
        shared = shared.model_dump(exclude_unset=True)
    if not isinstance(shared, Mapping):
        return document
    return {**document, "datasets": {name: _over(shared, own) for name, own in document["datasets"].items()}}


def without_shared_keys(document: dict[str, Any]) -> dict[str, Any]:
    """Shorten a document that spells out every key: each set keeps those in which it differs from `data`."""
    shared = document["data"]
    datasets = {
        name: {key: value for key, value in own.items() if value != shared[key]}
        for name, own in document["datasets"].items()
    }
    if not datasets:
        return {key: value for key, value in document.items() if key != "datasets"}
    return document | {"datasets": datasets}
