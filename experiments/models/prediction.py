"""Applying an exported model to a new recording, through the same reading and preprocessing."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...data import from_mne
from ...data.cache import Cache
from ...data.cohort.extraction import Part
from ...data.cohort.headers import Header, read_header
from ...data.cohort.person import Person
from ...data.cohort.shared_channels import usable_channels
from ...data.cohort.trial_plan import cut_trials
from ...data.errors import InputError, listing
from ...data.finding import template
from ...data.finding.recording import Recording
from ...data.memory import require_memory
from ...data.preprocessing.filters import check_filters
from ...data.preprocessing.units import unit_factors
from ...data.readers.bids import bids_root_of
from ...data.readers.markers import resolve_markers
from ...data.settings import DataSettings, MarkerSettings, UnitRule
from ..config.problems import at
from .stored import Model, load_model


def _recording(given: Any) -> Recording:
    if not isinstance(given, str | Path):
        return from_mne({"new": given})[0]
    path = Path(given).expanduser().absolute()
    if not path.exists() or (path.is_dir() and path.suffix != ".ds"):
        raise InputError(f"There is no recording at {path}. Give the files of one person.")
    root = bids_root_of(path)
    return Recording(path.name, {"subject": "new"}, "bids" if root else "file", path, root)


def _check_fit(model: Model, header: Header, name: str, interpolate: bool) -> list[str]:
    notes, wanted, preprocess = [], model.layout, model.preprocess
    missing = [channel for channel in wanted.ch_names if channel not in usable_channels(header)]
    missing_reference = [channel for channel in model.reference if channel not in header.ch_names]
    can_mend = not missing_reference and len(missing) <= len(wanted.ch_names) / 4 and set(wanted.ch_types) == {"eeg"}
    if (missing or missing_reference) and not (
        can_mend and (interpolate or preprocess.missing_channels == "interpolate")
    ):
        remedy = "Pass `--interpolate` to estimate them from their neighbours, or export" if can_mend else "Export"
        raise InputError(
            f"The model needs channels that are missing, flat or bad in {name}: "
            f"{listing(missing + missing_reference)}. {remedy} a model whose `preprocess.channels` the recording has."
        )
    notes += [f"{name}: interpolated {listing(missing)}."] if missing else []
    if abs(header.sfreq - wanted.sfreq) > 1e-4 * wanted.sfreq:
        highest = (preprocess.band or (None, None))[1] or wanted.sfreq / 2
        if highest >= header.sfreq / 2:
            raise InputError(
                f"{name} is sampled at {header.sfreq:g} Hz, but the model was trained at {wanted.sfreq:g} Hz and uses "
                f"frequencies up to {highest:g} Hz. Export a model with `preprocess.resample: {header.sfreq:g}`."
            )
        notes.append(f"{name} was resampled from {header.sfreq:g} Hz to the model's {wanted.sfreq:g} Hz.")
    check_filters(preprocess, header.sfreq, name)
    return notes


def _cuts(model: Model, header: Header, data: DataSettings, step: float | None, name: str) -> pd.DataFrame:
    """At the model's markers, or else in sliding windows. `label` is the marker, never a class."""
    seconds, present = model.layout.duration, {text for _, text in header.markers}
    if header.epoched and step:
        raise InputError(f"{name} holds trials, so there is nothing to slide over. Remove `--step`.")
    keys = [key for rule in data.events or [] for key in rule.map]
    known = set().union(*resolve_markers(keys, [present]).values())
    anchors = [] if step else [(sample, text) for sample, text in header.markers if text in known]
    if header.epoched or anchors:
        return cut_trials(
            header,
            anchors or header.markers,
            True,
            data.model_copy(update={"window": data.window or (None if data.segment else model.layout.span)}),
        )[0]
    if keys and not step:
        raise InputError(
            f"{name} has none of the model's markers ({listing(dict.fromkeys(keys))}); it has: "
            f"{listing(sorted(present))}. Give `--step SECONDS` to classify sliding windows."
        )
    starts = np.unique(
        np.round(np.arange(0, header.n_times / header.sfreq - seconds + 1e-9, step or seconds) * header.sfreq).astype(
            int
        )
    )
    if not len(starts):
        raise InputError(f"{name} is shorter than the model's window of {seconds:g} s. Give a longer recording.")
    sliding = data.model_copy(update={"window": (0.0, seconds), "segment": None})
    return cut_trials(header, [(int(start), "") for start in starts], True, sliding)[0]


def _reading_settings(model: Model, events: str | Path | None, units: str | None, sfreq: float | None) -> DataSettings:
    """What the training files' paths decided does not hold for a new file."""
    markers = model.data.markers
    if events:
        markers = markers.model_copy(
            update={"table": template.escape(str(Path(events).absolute())), "channel": None, "threshold": None}
        )
    elif markers.table:
        markers = MarkerSettings()
    with at("units"):
        rules = [UnitRule.model_validate(units)] if units else [rule for rule in model.data.units if not rule.where]
    return model.data.model_copy(update={"markers": markers, "units": rules, "sfreq": sfreq or model.data.sfreq})


def _check_scale(model: Model, amplitude: float, name: str) -> None:
    if amplitude and model.amplitude and abs(np.log10(amplitude / model.amplitude)) > 2:
        raise InputError(
            f"{name} has an amplitude of {amplitude * 1e6:.3g} µV where the model's training had "
            f"{model.amplitude * 1e6:.3g} µV, so its unit is probably wrong. State it with `--units`: V, mV or uV."
        )


def predict(
    model: str | Path | Model,
    recording: Any,
    *,
    step: float | None = None,
    events: str | Path | None = None,
    interpolate: bool = False,
    units: str | None = None,
    sfreq: float | None = None,
) -> pd.DataFrame:
    """A class and scores for each trial, or for windows every ``step`` seconds. Notes are in ``attrs["notes"]``.

    ``recording`` is a path, an ``mne.io.Raw`` or ``mne.Epochs``, or a list of one person's, which are aligned together.
    """
    model = model if isinstance(model, Model) else load_model(model)
    if step is not None and not step >= 1 / model.layout.sfreq:
        raise InputError(f"`--step` is {step:g} s. Give at least one sample: {1 / model.layout.sfreq:.3g} s.")
    data = _reading_settings(model, events, units, sfreq)
    recordings = [
        _recording(each)
        for each in (recording if isinstance(recording, Sequence) and not isinstance(recording, str) else [recording])
    ]
    headers = {each: read_header(each, data, Cache()) for each in recordings}
    (factors, notes), parts = unit_factors(headers, data), []
    for each, header in headers.items():
        notes += header.notes + _check_fit(model, header, each.name, interpolate)
        _check_scale(model, header.amplitude * factors[each], each.name)
        cuts = _cuts(model, header, data, step, each.name)
        parts.append(
            Part(
                each,
                header,
                factors[each],
                cuts.assign(trial=sum(len(part.cuts) for part in parts) + np.arange(len(cuts))),
            )
        )
    person = Person("new", parts, model.layout, model.reference, data, model.preprocess)
    require_memory(
        24 * len(person.planned) * len(model.layout.ch_names) * model.layout.n_times,
        f"{len(person.planned):,} windows",
        "Raise `--step`.",
    )
    # With no folder for a cache, the recordings would be read and filtered anew for each question about them.
    with TemporaryDirectory() as scratch:
        cache = Cache(Path(scratch))
        table, signals = person.trials(cache), person.signals(cache)
    table = table.rename(columns={"label": "marker"})[["recording", "trial", "start", "marker", "dropped"]]
    if not (kept := table["dropped"] == "").any():
        raise InputError(
            f"Every trial was dropped: {listing(table['dropped'].unique())}. Check the recording and its units."
        )
    with threadpool_limits(1):
        predicted, scores = model.classify(signals)
    classified = pd.DataFrame(scores, table.index[kept], [f"score_{label}" for label in model.classes]).assign(
        predicted=predicted
    )
    table = table.join(classified)[[*table.columns[:4], "predicted", *classified.columns[:-1], "dropped"]]
    if uses := model.feature.unlabelled_uses:
        notes.append(
            f"The recording's own unlabelled trials were used for {', '.join(uses)}, which assumes a mix of classes "
            "as in training."
        )
    notes += (
        [f"{(~kept).sum()} trials could not be classified; the column `dropped` says why."] if not kept.all() else []
    )
    table = (
        table.assign(data="simulated")
        if model.simulated or any(header.simulated for header in headers.values())
        else table
    )
    table.attrs["notes"] = (
        notes
        + ["The model was trained on simulated data."] * model.simulated
        + [f"In training: {text}" for text in model.warnings]
    )
    return table
