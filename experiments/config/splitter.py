"""A scikit-learn splitter as a setting: read from Python or from a file, and written back."""

import inspect
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from ...data.errors import choices_hint
from .options import natural, plain

_FROM_PYTHON = "from_python"


def is_splitter(value: Any) -> bool:
    """Text has a ``split`` too."""
    return hasattr(value, "split") and hasattr(value, "get_n_splits")


def _known_types() -> dict[str, type]:
    from sklearn import model_selection

    members = {name: getattr(model_selection, name) for name in model_selection.__all__ if "Halving" not in name}
    return {name: cls for name, cls in members.items() if is_splitter(cls) and not inspect.isabstract(cls)}


def _read(value: Any) -> Any:
    if inspect.isclass(value) and is_splitter(value):
        raise ValueError(f"expected a splitter, not its class. Call it, as in {value.__name__}()")
    if value is None or is_splitter(value):
        return value
    if isinstance(value, str):
        value = {"type": value}
    if not isinstance(value, dict) or "type" not in value:
        raise ValueError("expected a scikit-learn splitter, such as {type: GroupKFold, n_splits: 5}")
    if _FROM_PYTHON in value:
        raise ValueError(f"{value[_FROM_PYTHON]} was an object in Python. Give it again as `evaluation.scheme` there")
    options = natural(value)
    name = options.pop("type")
    known = _known_types()
    if name not in known:
        raise ValueError(f"scikit-learn has no splitter '{name}'. {choices_hint(name, known)}")
    try:
        return known[name](**options)
    except TypeError as error:
        raise ValueError(f"{name} cannot be built: {error}") from None


def splitter_entry(splitter: Any) -> dict[str, Any] | None:
    """What a file needs to build the splitter again. One that no file can build is only named."""
    if splitter is None:
        return None
    cls = type(splitter)
    if _known_types().get(cls.__name__) is cls:
        options = {name: getattr(splitter, name, ...) for name in inspect.signature(cls).parameters}
        if all(value is None or isinstance(value, int | float) for value in options.values()):
            return {"type": cls.__name__, **plain(options)}
    return {"type": cls.__name__, _FROM_PYTHON: cls.__name__}


def is_from_python(splitter: Any) -> bool:
    return _FROM_PYTHON in (splitter_entry(splitter) or {})


def with_splitter_apart(section: Any) -> Any:
    """The `evaluation` section, in which a splitter may stand as the `scheme`, or alone under its own key."""
    if not isinstance(section, dict):
        return section
    scheme = section.get("scheme")
    if is_splitter(scheme) or isinstance(scheme, dict):
        return section | {"scheme": "splitter", "splitter": scheme}
    if scheme is None and section.get("splitter") is not None:
        return section | {"scheme": "splitter"}
    return section


Splitter = Annotated[Any, BeforeValidator(_read), PlainSerializer(splitter_entry, when_used="json")]
