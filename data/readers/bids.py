"""What a BIDS data set says of a recording, laid over what the recording's own file says."""

import json
import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..channels import BRAIN_TYPES, canonical_name
from ..errors import listing
from ..finding.bids import bids_sidecars, is_bids_root, nearest_sidecar
from ..finding.recording import Recording
from ..settings import DataSettings
from .common import MISSING, Break, CommonRecording
from .statements import EARLIER_PROCESSING, HIGH_PASS, LOW_PASS, NOTCH, REFERENCE, reference_in
from .tables.cells import Table, read_table
from .tables.text import read_text

_TYPES = {kind.upper(): kind for kind in ("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg")}
_TYPES |= {"VEOG": "eog", "HEOG": "eog", "TRIG": "stim"}
_KNOWN_COLUMNS = (
    "name", "type", "units", "description", "sampling_frequency", "reference", "low_cutoff", "high_cutoff", "notch",
    "status", "status_description", "group",
)  # fmt: skip
# Keys of a recording's JSON file that are used, or that describe the study and leave the samples as they are.
_KNOWN_KEY = re.compile(
    r".*(ChannelCount|Manufacturer|ModelName|PlacementScheme|Ground|Reference)|Task.*|Institution.*|Cog.*ID|Digitized.*"
    r"|Instructions|SoftwareVersions|DeviceSerialNumber|(Sampling|PowerLine)Frequency|(Soft|Hard)wareFilters"
    r"|Recording(Type|Duration)|EpochLength|HeadCircumference|DewarPosition|ContinuousHeadLocalization"
    r"|HeadCoilFrequency|MaxMovement|AssociatedEmptyRoom|iEEGElectrodeGroups|SubjectArtefactDescription|Description"
)


def sidecar_root(recording: Recording) -> Path | None:
    """Find the folder from which sidecars hold for a file, however it was reached.

    That is the root of the BIDS data set that it lies in or, for a file that was copied out of one, its own folder.
    """
    path = recording.path
    if recording.bids_root or path is None:
        return recording.bids_root
    if not re.match(r"sub-[^_]+_", path.name):
        return None
    if root := next((folder for folder in path.parents[:4] if is_bids_root(folder)), None):
        return root
    if re.search(r"_(eeg|meg|ieeg)(\.|$)", path.name) and nearest_sidecar(path, path.parent, "channels"):
        return path.parent
    return None


def _shared_value(table: Table, heading: str) -> str:
    """Read the values that a column of channels.tsv has for the brain's channels."""
    rows = zip(table.texts("type"), table.texts(heading), strict=True)
    values = [value for kind, value in rows if kind.casefold().startswith((*BRAIN_TYPES, "meg"))]
    return listing(dict.fromkeys(value for value in values if value.casefold() not in MISSING), 3).removeprefix("none")


def _add_channel_statements(recording: CommonRecording, table: Table) -> None:
    if reference := reference_in(_shared_value(table, "reference").replace(",", " or")):
        recording.statements[REFERENCE] = reference
    if notch := _shared_value(table, "notch"):
        recording.statements[NOTCH] = f"{notch} Hz"
    # Versions of the specification disagree on which of these two columns is which.
    texts = [_shared_value(table, heading) for heading in ("low_cutoff", "high_cutoff")]
    if all(re.fullmatch(r"\d+(\.\d*)?", text) for text in texts):
        low, high = sorted(map(float, texts))
        if low > 0:
            recording.statements[HIGH_PASS] = f"{low:.3g} Hz"
        if 0 < high < 0.499 * recording.sfreq:
            recording.statements[LOW_PASS] = f"{high:.4g} Hz"
    recording.name_unknown(table.cells.columns, _KNOWN_COLUMNS)


def _description_of(recording: CommonRecording, path: Path, root: Path) -> dict[str, Any]:
    """Merge the JSON files that apply to a recording; the nearer one wins."""
    suffix = path.name.rpartition("_")[2].partition(".")[0]
    files = [file for file in bids_sidecars(path, root) if file.name.rpartition("_")[2] == f"{suffix}.json"]
    description = {}
    for file in sorted(files, key=lambda file: (len(file.parts), len(file.name))):
        try:
            description |= dict(json.loads(read_text(file, None)[0]))
        except (ValueError, TypeError):
            recording.cautions.append(f"{file.name} is no valid JSON, so what it states was not used. Mend it.")
    return description


def _apply_description(recording: CommonRecording, description: dict[str, Any]) -> None:
    for key in ("EEGReference", "iEEGReference"):
        if reference := reference_in(str(description.get(key) or "")):
            recording.statements[REFERENCE] = reference
    filters = [description.get(key) for key in ("HardwareFilters", "SoftwareFilters")]
    if steps := [name for own in filters if isinstance(own, dict) for name in own]:
        recording.statements[EARLIER_PROCESSING] = ", ".join(steps)
    rate = description.get("SamplingFrequency")
    if isinstance(rate, int | float) and abs(rate / recording.sfreq - 1) > 1e-3:
        recording.cautions.append(
            f"Its JSON sidecar states {rate:g} Hz, but it was read at the file's own {recording.sfreq:g} Hz. If the "
            "sidecar is right, every time and frequency is off: mend the file's header."
        )
    if description.get("RecordingType") in ("epoched", "discontinuous") and not recording.epoched:
        _add_joins(recording, description.get("EpochLength"))
    recording.unknown_fields += [key for key in description if not _KNOWN_KEY.fullmatch(key)]


def _add_joins(recording: CommonRecording, seconds: Any) -> None:
    """Mark the joins of a recording that its sidecar calls pieced together, unless the file does."""
    if recording.breaks:
        return
    exact = seconds * recording.sfreq if isinstance(seconds, int | float) else 0
    # A length may be stated from the first sample to the last.
    lengths = [length for length in (round(exact), round(exact) + 1) if length > 1 and recording.n_times % length == 0]
    if lengths:
        recording.breaks += [Break(edge, edge, "join") for edge in range(lengths[0], recording.n_times, lengths[0])]
    else:
        recording.notes.append(
            "Its JSON sidecar says that it is not continuous, but not where it was joined. Only `boundary` rows of "
            "its events.tsv keep filters and trials from crossing a join."
        )


def _apply_channels(recording: CommonRecording, file: Path, settings: DataSettings) -> None:
    table = read_table(file, settings.encoding, header_first=True)
    names, kinds, statuses = (table.texts(heading) for heading in ("name", "type", "status"))
    signal = recording.signal
    by_canonical = {canonical_name(name): name for name in signal.ch_names}
    types, bads, unknown = {}, [], []
    for listed, kind, status in zip(names, kinds, statuses, strict=True):
        without_serial = re.sub(r"-\d+$", "", listed)  # of a CTF sensor
        name = listed if listed in signal.ch_names else by_canonical.get(canonical_name(listed))
        name = name or by_canonical.get(without_serial)
        if name is None:
            unknown.append(listed)
            continue
        if kind and not kind.upper().startswith(("MEG", "HLU")):  # a MEG file knows its sensors best
            types[name] = _TYPES.get(kind.upper(), "misc")
        if status.casefold() == "bad":
            bads.append(name)
    recording.set_types(types)
    _add_channel_statements(recording, table)
    if table.find(["status"]):
        signal.info["bads"] = bads
    recording.has_own_types = recording.has_own_types or not unknown
    if unknown:
        recording.cautions.append(
            f"Its channels.tsv lists channels that the recording lacks, so their types and status were not used: "
            f"{listing(unknown)}. Spell them as the recording does."
        )


def _apply_electrodes(recording: CommonRecording, path: Path, root: Path) -> None:
    """mne-bids knows the coordinate systems, but applies them only to a recording that it opens itself."""
    from mne_bids import get_bids_path_from_fname, read_raw_bids

    try:
        where = get_bids_path_from_fname(path, check=False).update(root=root)
        with mne.use_log_level("error"):
            placed = read_raw_bids(where, on_ch_mismatch="warn").info["chs"]
    except Exception:  # positions matter only to some features, which ask for them
        recording.notes.append("Its electrodes.tsv could not be used, so electrodes are placed by their names.")
        return
    places = {channel["ch_name"]: channel["loc"] for channel in placed}
    for channel in recording.signal.info["chs"]:
        if np.nan_to_num(places.get(channel["ch_name"], 0)).any():
            channel["loc"] = places[channel["ch_name"]]


def apply_sidecars(recording: CommonRecording, path: Path, root: Path, settings: DataSettings) -> None:
    _apply_description(recording, _description_of(recording, path, root))
    if channels := nearest_sidecar(path, root, "channels"):
        _apply_channels(recording, channels, settings)
        recording.used_keys.add("encoding")
    if nearest_sidecar(path, root, "electrodes"):
        _apply_electrodes(recording, path, root)
    recording.events_file = nearest_sidecar(path, root, "events")
