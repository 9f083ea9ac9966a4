"""Entries under `features` and `decoders`, as estimators and back."""

import inspect
from typing import Annotated, Any, Literal

from sklearn.base import clone

from ...data.errors import choices_hint
from ...data.settings import Folded, Section, match_keys
from ...decoders import Mahalanobis
from ...features import Aligned, Feature, Joined, Kernel, PlugIn, Ranked
from ...features.alignment import Unit
from ...features.options import Count, Fraction
from .options import coerce, is_ours, options_of, plain, read_options
from .problems import SettingError, at
from .registry import types_of

MODIFIERS = ("align", "rank", "kernel")
Alignment = Unit | None


class Ranking(Section):
    method: Annotated[Literal["mahalanobis"], Folded] = "mahalanobis"
    """The greedy search for the largest joint Mahalanobis distance."""
    n_features: Annotated[Count | Literal["auto"], Folded] = 13
    """Columns for each class (two classes share one list); `auto` validates inside the training rows."""
    max_features: Count = 20
    """The most that `auto` tries."""
    shrinkage: Fraction = 0.0
    """The share taken off the covariances between columns. 0 is the paper's search; 0.9 holds better across people."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"method": value} if isinstance(value, str) else value


def _entry(name: str, spec: Any, others: dict[str, Any], depth: int = 0) -> Any:
    """An entry in its long form: a mapping with `type`, and the parts of a join written out."""
    if isinstance(spec, str):
        spec = {"type": spec}
    elif spec is None:
        spec = {}
    if not isinstance(spec, dict):
        return spec
    special = (*MODIFIERS, "type", "join", "parts")
    spec = {key.casefold() if str(key).casefold() in special else key: value for key, value in spec.items()}
    if "join" in spec:
        spec = {"type": "join", "parts": spec.pop("join")} | spec
    spec = {"type": spec.get("type") or name} | {key: value for key, value in spec.items() if key != "type"}
    if spec.get("parts") and not depth and str(spec["type"]).casefold() == "join":
        with at(name, "parts"):
            parts = _named(spec["parts"])
        spec["parts"] = {}
        for key, part in parts.items():
            # A part with nothing but a name stands for the entry of that name.
            written = others.get(key) if part is None else part
            spec["parts"][key] = _entry(key, written, others={}, depth=1)
    return spec


def _implied_name(entry: Any) -> Any:
    """An entry of a list is named after its type."""
    if isinstance(entry, str):
        return entry
    if isinstance(entry, dict):
        return entry.get("type")
    return type(entry).__name__


def _named(entries: Any) -> dict[str, Any]:
    if isinstance(entries, dict):
        return {str(name): spec for name, spec in entries.items()}
    named = {}
    for entry in entries if isinstance(entries, list | tuple) else [entries]:
        name = _implied_name(entry)
        if not isinstance(name, str) or name in named:
            raise SettingError((), "give each entry a name of its own, as in `power: {type: band_power}`.")
        named[name] = None if isinstance(entry, str) else entry
    return named


def long_form(entries: Any) -> dict[str, Any]:
    named = _named(entries or {})
    return {name: _entry(name, spec, named) for name, spec in named.items()}


def _template(kind: str, spec: Any) -> Any:
    if not isinstance(spec, dict):
        raise SettingError((), f"expected a {kind} such as {{type: {next(iter(types_of(kind)))}}}, got {spec!r:.60}.")
    name = spec["type"]
    known = types_of(kind)
    if not isinstance(name, str) or (key := name.casefold().replace("-", "_")) not in known:
        raise SettingError(
            ("type",), f"unknown {kind} type '{name}'. {choices_hint(name, known)} Plug-ins need `--plugin`."
        )
    return known[key]


def _instance(template: Any, given: dict[str, Any], seed: int) -> Any:
    values = read_options(template, given)
    if is_ours(template) and "random_state" in options_of(template):
        values.setdefault("random_state", seed)
    try:
        estimator = template(**values) if inspect.isclass(template) else clone(template).set_params(**values)
        return _seeded(estimator, seed)
    except TypeError as error:
        raise SettingError((), f"cannot be built: {error}") from None


def _seeded(estimator: Any, seed: int) -> Any:
    """A fresh copy in which nothing is left to chance."""
    if inspect.isclass(estimator):
        raise SettingError((), f"this is a class. Give an estimator, as in {estimator.__name__}().")
    unset = [name for name, value in estimator.get_params().items() if name.endswith("random_state") and value is None]
    return clone(estimator).set_params(**dict.fromkeys(unset, seed))


def _as_feature(transformer: Any) -> Feature:
    return transformer if isinstance(transformer, Feature) else PlugIn(transformer)


def _joined(given: dict[str, Any], seed: int) -> Feature:
    if not isinstance(given.get("parts"), dict) or not given["parts"]:
        raise SettingError(("parts",), "list the features to join, as in `join: [power, tangent]`.")
    parts = {}
    for name, part in given["parts"].items():
        with at("parts", name):
            parts[name] = build_feature(part, seed)
    return Joined(parts, **read_options(Joined, {key: value for key, value in given.items() if key != "parts"}))


def build_feature(spec: Any, seed: int) -> Feature:
    if hasattr(spec, "transform"):
        return _as_feature(_seeded(spec, seed))
    template = _template("feature", spec)
    with at():
        given = match_keys(spec, ["type", *options_of(template), *MODIFIERS])
    given.pop("type", None)
    align = given.pop("align", None)
    rank = given.pop("rank", None)
    kernel = given.pop("kernel", None)
    feature = _joined(given, seed) if template is Joined else _as_feature(_instance(template, given, seed))
    with at("align"):
        if unit := coerce(align, Alignment):
            feature = Aligned(feature, unit)
    if rank is not None:
        with at("rank"):
            ranking = Ranking.model_validate(rank)
        feature = Ranked(feature, ranking.n_features, ranking.max_features, Mahalanobis(), shrinkage=ranking.shrinkage)
    if kernel is not None:
        with at("kernel"):
            written = kernel if isinstance(kernel, dict) else {"type": kernel}
            feature = Kernel(feature, **read_options(Kernel, written))
    return feature


def build_decoder(spec: Any, seed: int) -> Any:
    if hasattr(spec, "predict"):
        return _seeded(spec, seed)
    template = _template("decoder", spec)
    return _instance(template, {key: value for key, value in spec.items() if key != "type"}, seed)


def _settings(estimator: Any) -> dict[str, Any]:
    return {name: plain(getattr(estimator, name)) for name in options_of(type(estimator))}


def resolved(estimator: Any, spec: Any = None) -> dict[str, Any]:
    """The entry that builds ``estimator``, with every option spelt out. A plug-in's stays as it was written."""
    if isinstance(estimator, Aligned):
        return resolved(estimator.feature, spec) | {"align": estimator.by}
    if isinstance(estimator, Ranked):
        return resolved(estimator.feature, spec) | {"rank": {"method": "mahalanobis", **_settings(estimator)}}
    if isinstance(estimator, Kernel):
        return resolved(estimator.feature, spec) | {"kernel": _settings(estimator)}
    if isinstance(estimator, Joined):
        written = spec["parts"] if isinstance(spec, dict) else {}
        parts = {name: resolved(part, written.get(name)) for name, part in estimator.parts.items()}
        return {"type": "join", "parts": parts, "weights": plain(estimator.weights)}
    inner = estimator.transformer if isinstance(estimator, PlugIn) else estimator
    names = [name for kind in ("feature", "decoder") for name, cls in types_of(kind).items() if cls is type(inner)]
    if names and is_ours(inner):
        return {"type": names[0], **_settings(inner)}
    return plain(spec) if isinstance(spec, dict) else {"type": type(inner).__name__, "from_python": repr(inner)}


def default_space(kind: str, spec: Any) -> Any:
    """The entry with its type's default search space in place of fixed values."""
    if not isinstance(spec, dict):
        return spec
    if isinstance(spec.get("parts"), dict):
        return spec | {"parts": {name: default_space(kind, part) for name, part in spec["parts"].items()}}
    space = dict(getattr(_template(kind, spec), "search_space", {}))
    written = {key.casefold(): value for key, value in spec.items()}
    # These say what the entry is, and are no knobs to turn.
    if written.get("kernel") == "precomputed":
        space.pop("kernel", None)
    if isinstance(written.get("windows"), list):
        space.pop("windows", None)
    searched = {key.casefold() for key in space}
    return {key: value for key, value in spec.items() if key.casefold() not in searched} | space
