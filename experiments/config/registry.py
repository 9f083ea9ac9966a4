"""The names of feature and decoder types, plug-ins among them."""

import importlib.util
import inspect
import os
import re
import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import cloudpickle

from ... import decoders, features
from ...data.errors import InputError

_TYPES: dict[str, dict[str, Any]] = {
    "feature": {
        "band_power": features.BandPower,
        "log_variance": features.LogVariance,
        "waveform": features.Waveform,
        "csp": features.CSP,
        "spoc": features.SPoC,
        "tangent_space": features.TangentSpace,
        "tangent_diagonal": features.TangentDiagonal,
        "xdawn": features.Xdawn,
        "ssvep": features.SSVEP,
        "emd": features.EMD,
        "time_frequency": features.TimeFrequency,
        "connectivity": features.Connectivity,
        "complexity": features.Complexity,
        "aperiodic": features.Aperiodic,
        "source_power": features.SourcePower,
        "source_amplitude": features.SourceAmplitude,
        "ica_region": features.IcaRegion,
        "raw": features.Raw,
        "join": features.Joined,
    },
    "decoder": {
        "svm": decoders.SVM,
        "gaussian_process": decoders.GaussianProcess,
        "mahalanobis": decoders.Mahalanobis,
        "lda": decoders.LDA,
        "logistic": decoders.Logistic,
        "ridge": decoders.Ridge,
        "mdm": decoders.MDM,
        "mlp": decoders.MLP,
        "eegnet": decoders.EEGNet,
        "eegnet_fast": decoders.FastEEGNet,
        "shallow_convnet": decoders.ShallowConvNet,
    },
}
_BUILT_IN = frozenset(name for types in _TYPES.values() for name in types)
PLUGIN_MODULE_PREFIX = "neurofold_plugin_"


def _kind_of(estimator: Any) -> str | None:
    if not (hasattr(estimator, "get_params") and hasattr(estimator, "fit")):
        return None
    if hasattr(estimator, "predict"):
        return "decoder"
    if hasattr(estimator, "transform"):
        return "feature"
    return None


def register(name: str, estimator: Any) -> None:
    """Make a scikit-learn classifier or transformer a `type` in experiments, until this process ends.

    Parameters
    ----------
    name : str
        What to write after `type`, in any case. It replaces an earlier plug-in of the same name and kind.
    estimator : class or instance
        One with ``predict`` becomes a decoder; one with only ``transform``, a feature. An instance's settings serve
        as the type's defaults.

    Raises
    ------
    InputError
        If it is no scikit-learn estimator, or the name is that of a built-in type.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from neurofold.experiments import load_experiment, register
    >>> register("neighbours", KNeighborsClassifier)
    >>> experiment = load_experiment({"decoders": {"near": {"type": "neighbours", "n_neighbors": 3}}})
    >>> experiment.decoders["near"]
    KNeighborsClassifier(n_neighbors=3)
    """
    kind = _kind_of(estimator)
    if kind is None:
        raise InputError(
            f"The plug-in '{name}' is no scikit-learn estimator: it needs get_params, fit, and predict or transform."
        )
    if name.casefold() in _BUILT_IN:
        raise InputError(f"'{name}' is a built-in type. Give the plug-in another name.")
    _TYPES[kind][name.casefold()] = estimator


def load_plugin(path: str | Path) -> None:
    """Execute a Python file, and ``register`` its estimators as types, as `--plugin` does.

    Each estimator class that it defines, and each estimator in one of its variables, becomes a type under its name
    in snake case. Imported classes, names that start with an underscore and names of built-in types are left out.

    Parameters
    ----------
    path : str or Path
        The file. Its code is executed, so it must be one that you trust.

    Raises
    ------
    InputError
        If it is not a Python file, or its code raises an error.

    Examples
    --------
    >>> from pathlib import Path
    >>> from neurofold.experiments import load_experiment, load_plugin
    >>> code = '''
    ... from sklearn.naive_bayes import GaussianNB
    ... smooth_bayes = GaussianNB(var_smoothing=0.1)
    ... '''
    >>> _ = Path("bayes.py").write_text(code)
    >>> load_plugin("bayes.py")
    >>> load_experiment({"decoders": ["smooth_bayes"]}).decoders
    {'smooth_bayes': GaussianNB(var_smoothing=0.1)}
    """
    path = Path(os.path.expanduser(path))
    name = PLUGIN_MODULE_PREFIX + re.sub(r"\W", "_", path.stem)
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"The plug-in {path} is not a Python file. Check the path after `--plugin`.")
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"The plug-in {path} failed to load: {type(error).__name__}: {error}") from error
    # Workers cannot import the file, so its code travels with each task.
    cloudpickle.register_pickle_by_value(module)
    for variable, value in vars(module).items():
        imported = inspect.isclass(value) and value.__module__ != name
        type_name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", variable).casefold()
        if _kind_of(value) and not imported and not variable.startswith("_") and type_name not in _BUILT_IN:
            register(type_name, value)


@cache
def _load_entry_points() -> None:
    for entry in entry_points(group="neurofold.plugins"):
        try:
            register(entry.name, entry.load())
        except Exception as error:  # one broken package must not stop every experiment
            print(f"The installed plug-in '{entry.name}' failed to load: {error}", file=sys.stderr)


def types_of(kind: str) -> dict[str, Any]:
    _load_entry_points()
    return _TYPES[kind]
