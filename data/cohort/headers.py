"""A first, light look at a recording: all that is needed to plan and check an experiment."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

import mne
import numpy as np

from ..cache import Cache
from ..channels import BRAIN_TYPES, ELECTRIC_TYPES, canonical_name
from ..errors import InputError, choices_hint, listing
from ..finding import template
from ..finding.recording import Recording
from ..fingerprint import content_key, files_digest
from ..readers import files_of, format_of, open_recording
from ..readers.markers import annotation_samples, is_bad_span, read_markers
from ..settings import DataSettings
from ..signals import Sensors

SIMULATED_MARK = "simulated by neurofold"
_READING_KEYS = {
    "markers",
    "rename",
    "channel_types",
    "montage",
    "sfreq",
    "variables",
    "axes",
    "tmin",
    "stream",
    "encoding",
}
_N_PROBES = 6


@dataclass(frozen=True)
class Header:
    """In a file of trials, ``n_times`` is one trial's length and a marker's number is its trial's."""

    key: str
    sfreq: float
    n_times: int
    tmin: float | None  # None for a continuous recording
    ch_names: list[str]
    ch_types: list[str]
    marked_bad: list[str]
    flat: list[str]
    markers: list[tuple[int, str]]
    trial_onsets: list[float] | None
    bad_spans: list[tuple[int, int]]
    amplitude: float  # typical standard deviation of the brain electrodes; 0 without any
    content: str  # equal for equal samples, whatever the file's header says
    simulated: bool
    notes: list[str]
    loc: np.ndarray
    coil_types: np.ndarray
    device_to_head: np.ndarray

    @property
    def epoched(self) -> bool:
        return self.tmin is not None

    @property
    def types(self) -> dict[str, str]:
        return dict(zip(self.ch_names, self.ch_types, strict=True))

    @property
    def n_samples(self) -> int:
        return self.n_times * (len(self.markers) if self.epoched else 1)


def _probes(content: Any) -> list[np.ndarray]:
    """A few short pieces from across the recording."""
    if isinstance(content, mne.BaseEpochs):
        trials = np.unique(np.linspace(0, len(content) - 1, _N_PROBES).astype(int))
        return list(content.get_data(item=trials))
    length = min(content.n_times, round(2 * content.info["sfreq"]))
    starts = np.unique(np.linspace(0, content.n_times - length, _N_PROBES).astype(int))
    return [content.get_data(start=start, stop=start + length) for start in starts]


def _varies(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and np.ptp(finite) > 0)


def _stepped(content: Any, probed: np.ndarray) -> list[str]:
    """Electrodes that hardly ever change while others do.

    Such a channel is a trigger, and would give the class away.
    """

    def is_still(values: np.ndarray) -> Any:
        return (np.diff(values) != 0).mean(axis=-1) < 0.05

    still, is_brain = is_still(probed), np.isin(content.get_channel_types(), BRAIN_TYPES)
    suspects = np.array(content.ch_names)[still & is_brain].tolist() if (is_brain & ~still).any() else []
    return [name for name in suspects if is_still(content.get_data([name]).ravel())]


def _header_of(recording: Recording, settings: DataSettings, key: str) -> Header:
    content, notes = open_recording(recording, settings)
    info, epoched = content.info, isinstance(content, mne.BaseEpochs)
    if epoched:
        content.drop_bad()
        if not len(content):
            raise InputError(f"{recording.name} holds no trials. Leave it out with `data.exclude`.")
        names = {code: name for name, code in content.event_id.items()}
        markers = [(index, names[code]) for index, code in enumerate(content.events[:, 2])]
        samples, spans = content.events[:, 0], []
        # Trials built from arrays are numbered 0, 1, 2: they have no known place in time.
        onsets = (samples / info["sfreq"]).tolist() if len(samples) > 1 and np.diff(samples).max() > 1 else None
    else:
        markers, marker_notes = read_markers(content, recording, settings)
        notes, onsets = notes + marker_notes, None
        spans = [(start, stop) for start, stop, text in annotation_samples(content) if is_bad_span(text)]
    kinds, probes = content.get_channel_types(), _probes(content)
    joined = np.hstack(probes)
    flat = [
        name
        for name, kind, values in zip(content.ch_names, kinds, joined, strict=True)
        if kind in (*BRAIN_TYPES, *ELECTRIC_TYPES) and not _varies(values) and not _varies(content.get_data([name]))
    ]
    stated = {canonical_name(name) for name in settings.channel_types}
    if stepped := [name for name in _stepped(content, joined) if name not in (*flat, *stated)]:
        kinds = ["misc" if name in stepped else kind for name, kind in zip(content.ch_names, kinds, strict=True)]
        notes = [
            *notes,
            f"Taken for codes and not signals, as they move in steps: {listing(stepped)}. See `data.channel_types`.",
        ]
    electrodes = [kind in BRAIN_TYPES and kind in ELECTRIC_TYPES for kind in kinds]
    spreads = np.array([probe[electrodes].std(axis=1) for probe in probes])
    spreads = spreads[spreads > 1e-9 * np.nan_to_num(spreads).max(initial=0)]
    sensors = Sensors.from_info(info, montage=settings.montage)
    return Header(
        key=key,
        sfreq=float(info["sfreq"]),
        n_times=len(content.times),
        tmin=float(content.tmin) if epoched else None,
        ch_names=list(content.ch_names),
        ch_types=kinds,
        marked_bad=list(info["bads"]),
        flat=flat,
        markers=sorted(markers, key=lambda marker: marker[0]),
        trial_onsets=onsets,
        bad_spans=spans,
        amplitude=float(np.median(spreads)) if spreads.size else 0.0,
        content=content_key(joined[np.argsort(content.ch_names)]) if len(flat) < len(kinds) else key,
        simulated=SIMULATED_MARK in (info["description"] or ""),
        notes=notes,
        loc=sensors.loc,
        coil_types=sensors.coil_types,
        device_to_head=sensors.device_to_head,
    )


def _digest(recording: Recording, settings: DataSettings) -> Any:
    table = [template.fill(settings.markers.table, recording.fields)] if settings.markers.table else []
    if recording.path:
        return files_digest(files_of(recording) + table), format_of(recording.path)
    content = recording.content
    if isinstance(content, mne.BaseEpochs):
        samples = content.get_data(verbose="error")
        events = [content.events, {name: int(code) for name, code in content.event_id.items()}, content.tmin]
    else:
        samples, events = content.get_data(), annotation_samples(content)
    info = content.info
    described = [info["sfreq"], info["bads"], info["description"], content.ch_names, content.get_channel_types()]
    return samples, events, described, asdict(Sensors.from_info(info)), files_digest(table)


def read_header(recording: Recording, settings: DataSettings, cache: Cache) -> Header:
    if settings.montage and settings.montage not in (known := mne.channels.get_builtin_montages()):
        raise InputError(f"`data.montage`: unknown montage. {choices_hint(settings.montage, known)}")
    reading = settings.model_dump(include=_READING_KEYS, exclude={"markers": {"table"}})
    try:
        key = content_key(_digest(recording, settings), recording.origin, reading)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}. Check its permissions.") from None

    def read() -> dict[str, Any]:
        try:
            with mne.use_log_level("error"):
                return asdict(_header_of(recording, settings, key))
        except InputError:
            raise
        except (ValueError, RuntimeError, OSError, AssertionError) as error:
            raise InputError(
                f"The samples of {recording.path or recording.name} cannot be read ({error}). The file may be "
                "cut short: copy it again, or leave it out with `data.exclude`."
            ) from error

    return Header(**cache.fetch("headers", key, read))


def reading_notes(headers: dict[Recording, Header]) -> list[str]:
    """Each note once, with the files that it concerns."""
    files_by_note = defaultdict(list)
    for recording, header in headers.items():
        for note in header.notes:
            files_by_note[note].append(recording.name)
    return [f"{listing(names, 3)}: {note}" for note, names in files_by_note.items()]
