"""A fitted pipeline on disk: `model.json` says what it is, and `pipeline.skops` holds its arrays.

Nothing is pickled.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ...data.channels import canonical_name
from ...data.errors import InputError, listing
from ...data.folders import full_path
from ...data.settings import DataSettings, PreprocessSettings
from ...data.signals import Layout
from ..config.registry import PLUGIN_MODULE_PREFIX, types_of
from ..evaluation.fitted_pipeline import FittedPipeline
from ..tasks.choice import stored_task
from ..tracking.downloads import SCHEMES, download_model
from .model import FORMAT_VERSION, Model
from .training_record import TrainingRecord

_SAFE_TYPES = {
    "numpy.dtype",
    "neurofold.data.signals.Layout",
    "neurofold.data.signals.Sensors",
    "neurofold.data.signals.Signals",
    "neurofold.data.head.lead_field.Head",
}


def _is_trusted(name: str) -> bool:
    """Our estimators, and what the user has loaded as a plug-in."""
    module, _, attribute = name.rpartition(".")
    found = getattr(sys.modules.get(module), attribute, None)
    if name in _SAFE_TYPES or (module.startswith(PLUGIN_MODULE_PREFIX) and getattr(found, "__module__", "") == module):
        return True
    registered = [
        each if isinstance(each, type) else type(each)
        for kind in ("feature", "decoder")
        for each in types_of(kind).values()
    ]
    is_ours = isinstance(found, type) and found.__module__.startswith(("neurofold.features.", "neurofold.decoders."))
    return (is_ours and hasattr(found, "get_params")) or found in registered


def foreign_types(folder: Path) -> list[str]:
    """The types in a model's file that only its user can vouch for."""
    import skops.io

    return [name for name in skops.io.get_untrusted_types(file=folder / "pipeline.skops") if not _is_trusted(name)]


def _folder_of(path: Path) -> Path:
    """The model itself, its MLflow wrapping, or the run's folder."""
    for folder in (path, path / "data" / "neurofold", path / "model" / "data" / "neurofold"):
        if (folder / "model.json").is_file():
            return folder
    raise InputError(f"{path} holds no model. `neurofold run FILE --export` writes one to the run's folder.")


def load_model(path: str | Path, trusted: list[str] | None = None, workspace: str | Path = "runs") -> Model:
    """Load a model that was saved with ``export=True`` or `--export`. Nothing is unpickled.

    Parameters
    ----------
    path : str or Path
        The folder of the results, the folder `model` in it, or a model in MLflow: `runs:/ID/model`,
        `models:/NAME/1` or `models:/NAME@ALIAS`.
    trusted : list of str, optional
        Full names of further types that the file may create. Neurofold's estimators, loaded plug-ins and the types
        that skops trusts need not be named.
    workspace : str or Path, default "runs"
        Whose MLflow store such an address is in, unless MLFLOW_TRACKING_URI is set.

    Returns
    -------
    Model
        With the methods ``adapt`` and ``predict``. It has the pipeline's ``title``, its ``classes``, the channels and
        rate that it was trained on (``layout``), and the ``warnings`` of its experiment.

    Raises
    ------
    InputError
        If there is no model there, or it is damaged, is in a newer format, or holds a type that is not trusted.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> from neurofold.experiments import load_model, run
    >>> X = np.random.default_rng(0).normal(scale=1e-5, size=(60, 4, 100))
    >>> y = np.tile(["left", "right"], 30)
    >>> X[y == "right", 0] *= 3
    >>> recordings = from_arrays(X, y, subjects=np.repeat(["a", "b", "c"], 20), sfreq=100)
    >>> evaluation = {"controls": False, "explain": "none"}
    >>> experiment = {"features": ["log_variance"], "decoders": ["lda"], "evaluation": evaluation}
    >>> results = run(experiment, recordings, export=True)
    >>> model = load_model(results.folder)
    >>> model.title, model.classes
    ('log_variance + lda', ['left', 'right'])
    """
    import skops.io

    if str(path).startswith(SCHEMES):
        with TemporaryDirectory() as scratch:
            return load_model(download_model(str(path), full_path(workspace), scratch), trusted)
    folder = _folder_of(full_path(path))
    try:
        facts = json.loads((folder / "model.json").read_text("utf-8"))
        if (stored := facts.pop("format_version")) > FORMAT_VERSION:
            raise InputError(
                f"The model has format version {stored}; this release reads up to {FORMAT_VERSION}. Upgrade neurofold."
            )
        needed = skops.io.get_untrusted_types(file=folder / "pipeline.skops")
        if foreign := [name for name in needed if not _is_trusted(name) and name not in (trusted or [])]:
            raise InputError(
                f"The model holds types that are not trusted: {listing(foreign)}. Load their file with `--plugin`, "
                "or, if you trust the model's source, name each with `--trust`."
            )
        fitted = skops.io.load(folder / "pipeline.skops", needed)
        axes = facts["layout"]
        layout = Layout(
            sfreq=axes["sfreq"],
            tmin=axes["tmin"],
            n_times=axes["n_times"],
            ch_names=tuple(map(canonical_name, axes["ch_names"])),
            ch_types=tuple(axes["ch_types"]),
        )
        # A model from before `as_stored` was trained on the samples as the files store them.
        data = DataSettings.model_validate({"as_stored": ["projectors", "reference", "maxshield"]} | facts["data"])
        preprocess = PreprocessSettings.model_validate(facts["preprocess"])
        training = None
        if "training" in facts:
            training = TrainingRecord(**facts["training"])
        return Model(
            title=facts["title"],
            classes=facts["classes"],
            layout=layout,
            reference=[canonical_name(name) for name in facts["reference"]],
            data=data,
            preprocess=preprocess,
            simulated=facts["simulated"],
            warnings=facts["warnings"],
            amplitude=facts["amplitude"],
            files_are_sessions=facts.get("files_are_sessions", False),
            eye_channels=[canonical_name(name) for name in facts.get("eye_channels", [])],
            has_several_caps=facts.get("has_several_caps", False),
            interpolated_share=facts.get("interpolated_share", 0.0),
            training=training,
            statements=facts.get("statements", {}),
            n_calibration_trials=facts.get("n_calibration_trials", 0),
            pipeline=FittedPipeline(stored_task(facts, fitted["decoder"]), **fitted),
        )
    except InputError:
        raise
    except Exception as error:  # damage surfaces as many kinds of zip, JSON and schema error
        raise InputError(
            f"The model in {folder} cannot be read ({type(error).__name__}: {error}). Copy or export it again."
        ) from error
