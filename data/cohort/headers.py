"""A first, light look at a recording: all that is needed to plan and check an experiment."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import mne
import numpy as np

from ..cache import Cache
from ..channels import BRAIN_TYPES, canonical_name, is_scalp_site, montage_positions
from ..errors import InputError, choices_hint
from ..finding.bids import bids_sidecars
from ..finding.recording import Recording
from ..fingerprint import content_key, files_digest
from ..readers.bids import sidecar_root
from ..readers.common import Break, Marker, metadata_of
from ..readers.formats import cause_of, ending_of, files_of
from ..readers.metadata import Metadata
from ..readers.statements import COMPENSATION, REFERENCE
from ..recording.kept_open import keep_open
from ..recording.markers import marker_files
from ..recording.mixing import Mixing
from ..recording.opening import open_recording
from ..recording.profile import NO_PROFILE, Profile, profile_of
from ..settings import DataSettings
from ..signals import Sensors

SIMULATED_MARK = "simulated by neurofold"
READING_KEYS = {
    "markers", "rename", "channel_types", "montage", "sfreq", "variables", "axes", "tmin", "stream", "encoding",
    "channel_blocks",
}  # fmt: skip
# These tell recordings apart only through the markers that they give, which a cohort's fingerprint covers anyway.
_NOT_IN_IDENTITY = {"table", "origin", "mask"}


@dataclass(frozen=True)
class Header:
    """In a file of trials, ``n_times`` is one trial's length and a marker's sample is its trial's number."""

    identity: str  # of the files and how they are read; sweep journals are named by it, so its recipe must not change
    key: str  # covers all that decides the header and the samples
    content: str  # equal for equal brain signals, whatever the file's header says
    sfreq: float
    n_times: int
    tmin: float | None  # None for a continuous recording

    ch_names: list[str]
    ch_types: list[str]
    roles: dict[str, str]
    other_names: dict[str, str]
    marked_bad: list[str]
    flat: list[str]
    off_scale: list[str]
    loc: np.ndarray
    coil_types: np.ndarray
    device_to_head: np.ndarray
    fitted_positions: np.ndarray | None

    amplitude: float  # typical standard deviation of the brain electrodes, in the file's unit; 0 without any
    spreads: dict[str, float]  # the same for each channel
    stated_factor: float | None
    scales: dict[str, float]
    profile: Profile

    stated_subject: str  # the person's id in the file's own header, if it has one
    stated_date: str
    statements: dict[str, str]
    unknown_fields: list[str]
    mixing: Mixing

    markers: list[Marker]
    spare_markers: list[Marker]
    marker_hint: str
    metadata: Metadata
    trial_onsets: list[float] | None
    bad_spans: list[Marker]
    breaks: list[Break]

    simulated: bool
    notes: list[str]
    cautions: list[str]
    used_keys: list[str]

    @classmethod
    def from_entry(cls, entry: dict[str, Any]) -> Self:
        """The cache gives named tuples back as lists."""
        rows = {"markers": Marker, "spare_markers": Marker, "bad_spans": Marker, "breaks": Break}
        restored: dict[str, Any] = {name: [kind(*row) for row in entry[name]] for name, kind in rows.items()}
        of_profile = {name: entry[name] for name in vars(NO_PROFILE)}
        of_mixing = {each.name: entry[each.name] for each in fields(Mixing)}
        others = {name: value for name, value in entry.items() if name not in of_profile | of_mixing}
        return cls(**others | restored, profile=Profile(**of_profile), mixing=Mixing(**of_mixing))

    def as_entry(self) -> dict[str, Any]:
        """The cache takes arrays only at the top."""
        own = {name: value for name, value in vars(self).items() if name not in ("profile", "mixing")}
        return own | vars(self.profile) | vars(self.mixing)

    def at_grade(self, grade: int, recording_name: str) -> Self:
        """Have the samples brought to another grade of gradient compensation as they are read."""
        if self.statements[COMPENSATION] == f"grade {grade}":
            return self
        if len(self.mixing.grades) < 2 or grade not in self.mixing.grades:
            raise InputError(
                f"{recording_name} has the gradient compensation of {self.statements[COMPENSATION]}, and lacks the "
                f"coefficients or reference sensors for grade {grade}. Save it at that grade, or change "
                "`data.compensation`."
            )
        return replace(self, key=content_key(self.key, grade), mixing=replace(self.mixing, grade=grade))

    @property
    def implicit_reference(self) -> str | None:
        """The electrode that the amplifier measured against, if it is no channel. Its signal is zero."""
        name = self.statements.get(REFERENCE, "")
        if is_scalp_site(name) and name not in self.ch_names:
            return name
        return None

    @property
    def epoched(self) -> bool:
        return self.tmin is not None

    @property
    def types(self) -> dict[str, str]:
        return dict(zip(self.ch_names, self.ch_types, strict=True))

    @property
    def n_samples(self) -> int:
        return self.n_times * (len(self.markers) if self.epoched else 1)

    def lost_seconds_before(self, samples: np.ndarray) -> np.ndarray:
        """The time that passed in earlier pauses and dropouts."""
        lost = np.cumsum([0.0, *(max(each.lost_seconds, 0) for each in self.breaks)])
        return lost[np.searchsorted([each.start for each in self.breaks], samples, "right")]


def _stated_subject(info: Any) -> str:
    person = info["subject_info"] or {}
    parts = [str(person.get(key) or "").strip() for key in ("his_id", "first_name", "last_name")]
    # EDF writes X for what is unknown. A digest keeps people's names out of the cache.
    known = [part for part in parts if part.casefold() not in ("", "x", "n/a", "unknown", "anonymous")]
    return content_key(known) if known else ""


def _header_of(recording: Recording, settings: DataSettings, identity: str, key: str) -> Header:
    checked = open_recording(recording, settings)
    common, amplitudes = checked.common, checked.amplitudes
    keep_open(recording, key, common.signal)
    names: list[str] = list(common.signal.ch_names)
    kinds = common.signal.get_channel_types()
    info = common.signal.info
    brain = [row for row in np.argsort(names) if kinds[row] in BRAIN_TYPES and names[row] not in amplitudes.flat]
    sensors = Sensors.from_info(info, montage=settings.montage)
    placed = {canonical_name(name) for name in montage_positions(settings.montage)} if settings.montage else set()
    if any(kind == "eeg" and name in placed for name, kind in zip(names, kinds, strict=True)):
        common.used_keys.add("montage")
    if sensors.fitted_positions is not None and not settings.montage:
        common.notes.append("Its electrodes lie on a sphere, or in another frame or unit, and were fitted to the head.")
    profile = profile_of(common, {*amplitudes.flat, *amplitudes.off_scale, *info["bads"]}, amplitudes.scales)
    content = content_key(np.hstack(checked.probes)[brain]) if brain else key
    if recording.trials_where and not common.epoched:  # the signal is that of the file's other trials too
        profile = NO_PROFILE
        content = content_key(content, recording.trials_where)
    return Header(
        identity=identity,
        key=key,
        content=content,
        sfreq=common.sfreq,
        n_times=common.n_times,
        tmin=float(common.signal.tmin) if common.epoched else None,
        ch_names=names,
        ch_types=kinds,
        roles=common.roles,
        other_names=common.other_names,
        marked_bad=list(info["bads"]),
        flat=amplitudes.flat,
        off_scale=amplitudes.off_scale,
        loc=sensors.loc,
        coil_types=sensors.coil_types,
        device_to_head=sensors.device_to_head,
        fitted_positions=sensors.fitted_positions,
        amplitude=amplitudes.typical,
        spreads=amplitudes.spreads,
        stated_factor=amplitudes.stated_factor,
        scales=amplitudes.scales,
        profile=profile,
        stated_subject=_stated_subject(info),
        stated_date=info["meas_date"].isoformat() if info["meas_date"] else "",
        statements=common.statements,
        unknown_fields=common.unknown_fields,
        mixing=checked.mixing,
        markers=common.markers,
        spare_markers=common.spare_markers,
        marker_hint=common.marker_hint,
        metadata=common.metadata,
        trial_onsets=common.trial_onsets,
        bad_spans=common.bad_spans,
        breaks=common.breaks,
        simulated=SIMULATED_MARK in (info["description"] or ""),
        notes=list(dict.fromkeys(common.notes)),
        cautions=common.cautions,
        used_keys=sorted(common.used_keys),
    )


def _annotation_samples(raw: Any) -> list[tuple[int, int, str]]:
    annotations = raw.annotations
    starts = (annotations.onset - raw.first_time) * raw.info["sfreq"]
    stops = starts + annotations.duration * raw.info["sfreq"]
    rows = zip(starts, stops, annotations.description, strict=True)
    return [(round(start), round(stop), str(text)) for start, stop, text in rows]


def _digest(recording: Recording, settings: DataSettings) -> Any:
    table = marker_files(recording, settings) if settings.markers.table else []
    if recording.path:
        return files_digest(files_of(recording) + table), ending_of(recording.path)
    content = recording.content
    if isinstance(content, mne.BaseEpochs):
        samples = content.get_data(verbose="error")
        events = [content.events, {name: int(code) for name, code in content.event_id.items()}, content.tmin]
    else:
        samples = content.get_data()
        events = _annotation_samples(content)
    info = content.info
    described = [info["sfreq"], info["bads"], info["description"], content.ch_names, content.get_channel_types()]
    sensors = Sensors.from_info(info)
    placed = {"loc": sensors.loc, "coil_types": sensors.coil_types, "device_to_head": sensors.device_to_head}
    return samples, events, described, placed, files_digest(table)


def _stated_in_memory(info: Any) -> list[Any]:
    """Gather what an MNE object states beyond its identity."""
    flags = [info["highpass"], info["lowpass"], int(info["custom_ref_applied"]), bool(info.get("maxshield"))]
    projectors = [[bool(each["active"]), each["desc"]] for each in info["projs"]]
    matrices = [[each["data"]["data"], list(each["data"]["col_names"])] for each in (*info["projs"], *info["comps"])]
    return [flags, projectors, matrices, len(info["proc_history"])]


def _keys(recording: Recording, settings: DataSettings) -> tuple[str, str]:
    reading = settings.model_dump(include=READING_KEYS, exclude={"markers": _NOT_IN_IDENTITY})
    # Sweep journals of releases without these keys must keep their names.
    if reading["channel_blocks"] is None:
        del reading["channel_blocks"]
    if recording.channel_files:
        reading["channel_files"] = list(recording.channel_files)
    identity = content_key(_digest(recording, settings), recording.origin, reading)
    in_memory = [np.asarray(getattr(recording.content, name, 0), float) for name in ("_raw_sfreq", "first_samp")]
    further = [settings.markers.model_dump(exclude={"table"}), recording.annotated_interval, in_memory]
    further += [settings.predicts_metadata, "subject" in settings.metadata_fields]
    further += [settings.as_stored, settings.recorded_reference]
    if recording.path is None:
        further += [metadata_of(recording.content), _stated_in_memory(recording.content.info)]
    elif not recording.bids_root and (root := sidecar_root(recording)):
        further.append(files_digest(bids_sidecars(recording.path, root)))
    return identity, content_key(identity, files_digest(marker_files(recording, settings)), further)


def read_header(recording: Recording, settings: DataSettings, cache: Cache, whole: Header | None = None) -> Header:
    """Sum a recording up. For some of a file's trials, the header of the ``whole`` saves hashing the file again."""
    if settings.montage and settings.montage not in (known := mne.channels.get_builtin_montages()):
        raise InputError(f"`data.montage`: unknown montage. {choices_hint(settings.montage, known)}")
    try:
        identity, key = (whole.identity, whole.key) if whole else _keys(recording, settings)
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}. Check its permissions.") from None
    if recording.trials_where:
        identity = content_key(identity, recording.trials_where)
        key = content_key(key, recording.trials_where)

    def read() -> dict[str, Any]:
        try:
            with mne.use_log_level("error"):
                return _header_of(recording, settings, identity, key).as_entry()
        except InputError:
            raise
        except (ValueError, RuntimeError, OSError, AssertionError) as error:
            raise InputError(
                f"The samples of {recording.path or recording.name} cannot be read ({cause_of(error)}). The file may "
                "be cut short: copy it again, or leave it out with `data.exclude`."
            ) from error

    header = Header.from_entry(cache.fetch("headers", key, read))
    if settings.compensation is not None and COMPENSATION in header.statements:
        return header.at_grade(settings.compensation, recording.name)
    return header
