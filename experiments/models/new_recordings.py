"""Recordings that a model has not seen: read as its own were, checked against it, and cut into its trials."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...data import from_mne
from ...data.cache import Cache
from ...data.channels import canonical_name
from ...data.cohort.checks.review import review_recordings
from ...data.cohort.checks.statements import differences_from_training, settle_statements
from ...data.cohort.cutting import cut_trials
from ...data.cohort.extraction import Part
from ...data.cohort.headers import Header, read_header
from ...data.cohort.marker_matching import markers_among, resolve_markers
from ...data.cohort.person import Person
from ...data.cohort.shared_channels import usable_channels
from ...data.errors import InputError, listing, natural_order
from ...data.finding import template
from ...data.finding.bids import bids_root_of
from ...data.finding.recording import Recording
from ...data.preprocessing.filters import check_filters
from ...data.readers.common import Marker
from ...data.readers.formats import format_of
from ...data.settings import DataSettings, MarkerSettings, PreprocessSettings, UnitRule
from ...data.signals import Layout
from ..config.problems import at

_FEWEST_FOR_SOURCES = 8


@dataclass
class TrainedOn:
    """How a model's training recordings were read and cut, which new ones must match."""

    layout: Layout
    reference: list[str]
    eye_channels: list[str]
    data: DataSettings
    preprocess: PreprocessSettings
    amplitude: float  # of the electrodes, in volts
    files_are_sessions: bool
    statements: dict[str, str] = field(default_factory=dict, kw_only=True)  # that all their headers made
    has_several_caps: bool = field(default=False, kw_only=True)  # of which ``layout`` is the first
    interpolated_share: float = field(default=0.0, kw_only=True)  # the most that one of them lacked of the channels

    @property
    def joins_caps(self) -> bool:
        """Whether the model's columns are the same for any channels."""
        return False


@dataclass(frozen=True)
class ReadingOptions:
    """What the user says of the new recordings, in the arguments of ``predict``."""

    step: float | None = None
    events: str | Path | None = None
    interpolate: bool = False
    units: str | None = None
    sfreq: float | None = None

    def check(self, layout: Layout) -> None:
        if self.step is not None and not self.step >= 1 / layout.sfreq:
            raise InputError(f"`--step` is {self.step:g} s. Give at least one sample: {1 / layout.sfreq:.3g} s.")
        if self.step == math.inf:
            raise InputError("`--step` is infinite. Give the seconds between windows, such as 0.5.")
        if self.sfreq is not None and not 0 < self.sfreq < math.inf:
            raise InputError(f"`--sfreq` is {self.sfreq:g}. Give the sampling rate in Hz, such as 250.")


def _as_epochs(trials: np.ndarray, layout: Layout) -> Any:
    """Take an array for one trial or several, on the model's own channels and time axis."""
    shape = (len(layout.ch_names), layout.n_times)
    if trials.ndim not in (2, 3) or trials.shape[-2:] != shape:
        raise InputError(
            f"The array has the shape {trials.shape}, but the model's trials have {shape[0]} channels and {shape[1]} "
            "samples. Give it in that shape, or as mne.Epochs or mne.io.Raw, which name their channels."
        )
    info = mne.create_info(list(layout.ch_names), layout.sfreq, list(layout.ch_types))
    return mne.EpochsArray(trials.reshape(-1, *shape), info, tmin=layout.tmin, verbose="error")


def _recording(given: Any) -> Recording:
    if not isinstance(given, str | Path):
        return from_mne({"new": given})[0]
    path = Path(os.path.expanduser(given)).absolute()
    if not path.exists() or (path.is_dir() and not format_of(path)):
        raise InputError(f"There is no recording at {path}. Give the files of one person.")
    root = bids_root_of(path)
    return Recording(path.name, {"subject": "new"}, "bids" if root else "file", path=path, bids_root=root)


def _recordings(given: list[Any]) -> list[Recording]:
    """Files that share a name are called by their paths."""
    recordings = [_recording(each) for each in given]
    counts = Counter(each.name for each in recordings)
    return [
        replace(each, name=Path(typed).as_posix()) if each.path and counts[each.name] > 1 else each
        for each, typed in zip(recordings, given, strict=True)
    ]


def _reading_settings(model: TrainedOn, options: ReadingOptions) -> DataSettings:
    """What the training files' paths decided does not hold for a new file."""
    markers = model.data.markers
    if options.events:
        table = template.escape(str(Path(options.events).absolute()))
        markers = markers.model_copy(update={"table": table, "channel": None, "threshold": None, "mask": None})
    elif markers.table:
        markers = MarkerSettings()
    units = [rule for rule in model.data.units if not rule.where]
    if options.units is not None:
        with at("units"):
            units = [UnitRule.model_validate(options.units)]
    sfreq = options.sfreq or model.data.sfreq
    return model.data.model_copy(update={"markers": markers, "units": units, "sfreq": sfreq})


def _read_headers(
    model: TrainedOn, recordings: list[Recording], options: ReadingOptions
) -> tuple[dict[Recording, Header], DataSettings]:
    def read(data: DataSettings) -> tuple[dict[Recording, Header], DataSettings]:
        return {each: read_header(each, data, Cache()) for each in recordings}, data

    data = _reading_settings(model, options)
    try:
        headers, data = read(data)
    except InputError as error:
        if options.sfreq or "`data.sfreq` is" not in str(error):
            raise
        headers, data = read(data.model_copy(update={"sfreq": None}))  # these files state a rate of their own
    # A model may know a channel by its column's number, where the reader knows the device's name for it.
    renamed = {
        own: other
        for header in headers.values()
        for other, own in header.other_names.items()
        if other in model.layout.ch_names and other not in header.ch_names
    }
    return read(data.model_copy(update={"rename": data.rename | renamed})) if renamed else (headers, data)


def _check_options(header: Header, name: str, options: ReadingOptions) -> None:
    if options.sfreq and abs(header.sfreq / options.sfreq - 1) > 1e-4:
        raise InputError(f"{name} states {header.sfreq:g} Hz, but `--sfreq` is {options.sfreq:g}. Remove `--sfreq`.")
    if header.epoched and options.step:
        raise InputError(f"{name} holds trials, so there is nothing to slide over. Remove `--step`.")
    if header.epoched and options.events:
        raise InputError(f"{name} holds trials, which need no events table. Remove `--events`.")


def _check_channels(model: TrainedOn, header: Header, name: str, interpolate: bool) -> list[str]:
    wanted = model.layout
    if lacking := [channel for channel in model.eye_channels if channel not in usable_channels(header)]:
        raise InputError(
            f"The model removes eye activity by channels that are missing, flat or bad in {name}: {listing(lacking)}. "
            "Export a model that has them in `preprocess.drop_channels`, or one without `preprocess.eyes`."
        )
    missing = [channel for channel in wanted.ch_names if channel not in usable_channels(header)]
    recorded = (*header.ch_names, header.implicit_reference)
    missing_reference = [channel for channel in model.reference if channel not in recorded]
    if not missing and not missing_reference:
        return []
    is_few = len(missing) / len(wanted.ch_names) <= max(1 / 4, model.interpolated_share)
    can_mend = not missing_reference and is_few and set(wanted.ch_types) == {"eeg"}
    if can_mend and (interpolate or model.preprocess.missing_channels == "interpolate"):
        return [f"{name}: interpolated {listing(missing)}."]
    remedy = "Pass `--interpolate` to estimate them from their neighbours, or export" if can_mend else "Export"
    raise InputError(
        f"The model needs channels that are missing, flat or bad in {name}: "
        f"{listing(missing + missing_reference)}. {remedy} a model whose `preprocess.channels` the recording has."
    )


def _check_rate(model: TrainedOn, header: Header, name: str) -> list[str]:
    trained_at = model.layout.sfreq
    differs = abs(header.sfreq - trained_at) > 1e-4 * trained_at
    _, low_pass = model.preprocess.band or (None, None)
    highest = low_pass or trained_at / 2
    if differs and highest >= header.sfreq / 2:
        raise InputError(
            f"{name} is sampled at {header.sfreq:g} Hz, but the model was trained at {trained_at:g} Hz and uses "
            f"frequencies up to {highest:g} Hz. Export a model with `preprocess.resample: {header.sfreq:g}`."
        )
    check_filters(model.preprocess, header.sfreq, name)
    return [f"{name} was resampled from {header.sfreq:g} Hz to the model's {trained_at:g} Hz."] if differs else []


def _check_scale(model: TrainedOn, amplitude: float, name: str) -> None:
    if amplitude and model.amplitude and abs(np.log10(amplitude / model.amplitude)) > 2:
        raise InputError(
            f"{name} has an amplitude of {amplitude * 1e6:.3g} µV where the model's training had "
            f"{model.amplitude * 1e6:.3g} µV, so its unit is probably wrong. State it with `--units`: V, mV or uV."
        )


def check_recording(model: TrainedOn, header: Header, name: str, unit_factor: float, interpolate: bool) -> list[str]:
    """Refuse a recording whose channels, rate or amplitude do not suit the model, and note how it differs."""
    notes = _check_channels(model, header, name, interpolate) + _check_rate(model, header, name)
    _check_scale(model, header.amplitude * unit_factor, name)
    return notes + differences_from_training(header, name, model.statements, model.preprocess)


def _own_channels(model: TrainedOn, headers: list[Header], data: DataSettings) -> dict[str, str]:
    """List a person's usable channels of the model's types, without those that its experiment kept out."""
    first, *others = map(usable_channels, headers)
    preprocess = model.preprocess
    kept_out = [*preprocess.drop_channels, *(name for name in model.reference if name not in model.layout.ch_names)]
    if preprocess.eyes == "regress":
        kept_out += model.eye_channels
    if data.target and data.target.channel:
        kept_out.append(data.target.channel)
    names = set(first).intersection(*others) - set(map(canonical_name, kept_out))
    if preprocess.channels and not set(preprocess.channels) & set(model.layout.ch_types):
        names &= set(map(canonical_name, preprocess.channels))
    return {name: first[name] for name in sorted(names, key=natural_order) if first[name] in model.layout.ch_types}


def on_own_cap(model: TrainedOn, headers: list[Header], data: DataSettings) -> tuple[TrainedOn, list[str]]:
    """Give a model of sources a person's own channels, where they have another cap. Also returns notes."""
    if not model.joins_caps or model.preprocess.missing_channels != "drop":
        return model, []
    own = _own_channels(model, headers, data)
    wanted = set(model.layout.ch_names)
    is_the_models = wanted == set(own) or (wanted < set(own) and not model.has_several_caps)
    if is_the_models or len(own) < min(_FEWEST_FOR_SOURCES, len(wanted)):
        return model, []
    layout = replace(model.layout, ch_names=tuple(own), ch_types=tuple(own.values()))
    return replace(model, layout=layout), [f"Sources were estimated from the recordings' own {len(own)} channels."]


def _sliding_windows(header: Header, data: DataSettings, seconds: float, step: float, name: str) -> pd.DataFrame:
    times = np.arange(0, header.n_times / header.sfreq - seconds + 1e-9, step)
    starts = np.unique(np.round(times * header.sfreq).astype(int))
    if not len(starts):
        raise InputError(f"{name} is shorter than the model's window of {seconds:g} s. Give a longer recording.")
    sliding = data.model_copy(update={"window": (0.0, seconds), "segment": None})
    return cut_trials(header, [(Marker(int(start), ""), "") for start in starts], True, sliding).table


def _cuts(model: TrainedOn, header: Header, data: DataSettings, step: float | None, name: str) -> pd.DataFrame:
    """At the model's markers, or else in sliding windows. `label` is the marker, never a class."""
    keys = [key for rule in data.events or [] for key in rule.map]
    known = set().union(*resolve_markers(keys, [header]).values())
    markers = [] if step else markers_among(header, known)
    if data.predicts_metadata and not keys and not step and not header.epoched:
        markers = [marker for marker in header.markers if marker.row >= 0]
        if not markers:
            raise InputError(
                f"The model's trials came from a table of trials, and {name} has none. Give one with `--events`, or "
                "`--step SECONDS` to classify sliding windows."
            )
    if header.epoched or markers:
        window = data.window or (None if data.segment else model.layout.span)
        labelled = [(marker, marker.text) for marker in markers or header.markers]
        return cut_trials(header, labelled, True, data.model_copy(update={"window": window})).table
    if keys and not step:
        raise InputError(
            f"{name} has none of the model's markers ({listing(dict.fromkeys(keys))}); it has: "
            f"{listing(sorted({marker.text for marker in header.markers}))}. Give `--step SECONDS` to classify sliding "
            "windows."
        )
    if data.window and (data.label or data.target) and not step:  # only this part of each file was validated
        return cut_trials(header, [(Marker(0, ""), "")], False, data).table
    seconds = model.layout.duration
    return _sliding_windows(header, data, seconds, step or seconds, name)


def new_person(model: TrainedOn, recording: Any, options: ReadingOptions) -> tuple[Person, list[str]]:
    """Plan the trials of one person's paths, MNE objects or array. Also returns what `run` would note of them."""
    options.check(model.layout)
    given = list(recording) if isinstance(recording, Sequence) and not isinstance(recording, str) else [recording]
    if not given:
        raise InputError("There is no recording to classify. Give the files of one person.")
    given = [_as_epochs(each, model.layout) if isinstance(each, np.ndarray) else each for each in given]
    headers, data = _read_headers(model, _recordings(given), options)
    review = review_recordings(headers, data)
    settled = settle_statements(headers, data, model.preprocess, model.layout.ch_types)
    notes = review.cautions + settled.cautions + review.notes + settled.notes
    if not options.interpolate:
        model, cap_notes = on_own_cap(model, list(headers.values()), data)
        notes += cap_notes
    parts: list[Part] = []
    for each, header in settled.headers.items():
        name = each.name
        factor = review.factors[each]
        _check_options(header, name, options)
        notes += check_recording(model, header, name, factor, options.interpolate)
        cuts = _cuts(model, header, data, options.step, name)
        numbers = sum(len(part.cuts) for part in parts) + np.arange(len(cuts))
        parts.append(Part(each, header, factor, cuts.assign(trial=numbers)))
    person = Person(
        "new", parts, model.layout, model.reference, data, model.preprocess, eye_channels=model.eye_channels
    )
    return person, notes
