"""The experiment of a frozen model: the recordings of a file, cut and preprocessed as the model's own were."""

from typing import Any

from sklearn.base import clone

from ...data.cohort.datasets import in_dataset
from ...data.cohort.time_axes import cut_to, length_of, span_text
from ...data.errors import InputError, listing
from ...data.settings import DataSettings
from ...decoders.traits import innermost
from ...features.causal import causal_layer
from ..config.experiment import Experiment
from ..config.pairing import Names
from ..config.sections import EvaluationSettings
from ..models.model import Model

_USED_KEYS = {"controls", "group", "permutations", "prevalence", "seed", "test_where"}
_WHAT_IS_PREDICTED = ("events", "label", "target")


def names_of(model: Model) -> Names:
    features, _, decoder = model.title.rpartition(" + ")
    return features, decoder


def _segmented(data: DataSettings, model: Model) -> tuple[DataSettings, list[str]]:
    trained = model.data
    notes = []
    if data.segment not in (None, trained.segment):
        notes.append(f"Segments are {trained.segment:g} s long, as the model's are, and not {data.segment:g} s.")
    if data.window and trained.window and data.window != trained.window:
        notes.append(
            f"Segments come from {span_text(data.window)}, as `data.window` says. The model was validated on "
            f"{span_text(trained.window)}."
        )
    return data.model_copy(update={"segment": trained.segment, "window": data.window or trained.window}), notes


def _windowed(data: DataSettings, model: Model) -> tuple[DataSettings, list[str]]:
    wanted = model.data.window or model.layout.span
    slack = 1 / model.layout.sfreq
    if data.segment:
        if abs(data.segment - length_of(wanted)) > slack:
            raise InputError(
                f"`data.segment` is {data.segment:g} s, but the model takes {length_of(wanted):g} s. Mend it."
            )
        return data, []
    own = data.window or wanted
    if length_of(own) < length_of(wanted) - slack:
        raise InputError(
            f"`data.window` is {span_text(own)}, but the model takes {span_text(wanted)}. Widen or remove it."
        )
    data = cut_to(data, own, wanted)
    if own == wanted or data.window is None:
        return data, []
    return data, [f"Trials were cut at {span_text(data.window)}. The model was trained on {span_text(wanted)}."]


def _as_the_models(data: DataSettings, model: Model) -> tuple[dict[str, Any], list[str]]:
    """Take from the model what a file leaves open, and make its trials as long as the model's."""
    inherited = [key for key in ("as_stored", "compensation") if not getattr(data, key)]
    if not any(getattr(data, key) for key in _WHAT_IS_PREDICTED):
        inherited += _WHAT_IS_PREDICTED
    data = data.model_copy(update={key: getattr(model.data, key) for key in inherited})
    if model.data.segment:
        data, notes = _segmented(data, model)
    else:
        data, notes = _windowed(data, model)
    return data.model_dump(mode="json"), notes


def _data_sections(own: Experiment, model: Model) -> tuple[dict[str, Any], list[str]]:
    if not own.settings.datasets:
        data, notes = _as_the_models(own.settings.data, model)
        return {"data": data}, notes
    datasets = {}
    notes = []
    for name, data in own.settings.datasets.items():
        with in_dataset(name):
            datasets[name], own_notes = _as_the_models(data, model)
        notes += [f"In {name}: {note}" for note in own_notes]
    return {"data": None, "datasets": datasets}, notes


def _notes_on_unused(own: Experiment) -> list[str]:
    unused = [name for name in ("preprocess", "features", "decoders", "sweep", "study") if own.document.get(name)]
    evaluation = own.settings.evaluation
    defaults = EvaluationSettings()
    changed = [key for key in EvaluationSettings.model_fields if getattr(evaluation, key) != getattr(defaults, key)]
    unused += [f"evaluation.{key}" for key in changed if key not in _USED_KEYS]
    if not unused:
        return []
    return [f"The model is used as it is, so these change nothing: {listing((f'`{name}`' for name in unused), 20)}."]


def _with_pipeline(experiment: Experiment, model: Model) -> Experiment:
    """Name the model's feature and decoder, unfitted. The controls fit them, and the methods describe them."""
    features, decoder = names_of(model)
    if model.training:
        entries = model.training.entries
        try:
            return experiment.changed(features={features: entries["feature"]}, decoders={decoder: entries["decoder"]})
        except InputError:  # a plug-in that is trusted, but not loaded
            pass
    feature = model.feature
    if causal := causal_layer(feature):
        feature = causal.feature
    return experiment.changed(features={features: feature}, decoders={decoder: clone(innermost(model.decoder))})


def frozen_experiment(own: Experiment, model: Model) -> tuple[Experiment, list[str]]:
    """Put the model in the place of an experiment's preprocessing and pipelines. Also returns notes."""
    sections, notes = _data_sections(own, model)
    evaluation = own.settings.evaluation.model_dump(include=_USED_KEYS)
    evaluation |= {"explain": "none", "causal": causal_layer(model.feature) is not None}
    preprocess = model.preprocess.model_dump(mode="json")
    emptied = dict.fromkeys(("features", "decoders", "sweep", "study"))
    experiment = own.changed(**sections, **emptied, preprocess=preprocess, evaluation=evaluation)
    return _with_pipeline(experiment, model), notes + _notes_on_unused(own)
