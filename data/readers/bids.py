"""What a BIDS data set says of a recording, laid over what the recording's own file says."""

import re
from pathlib import Path

import mne
import numpy as np

from ..channels import canonical_name
from ..errors import listing
from ..finding.bids import nearest_sidecar
from ..settings import DataSettings
from .common import CommonRecording
from .tables.cells import read_table

_TYPES = {kind.upper(): kind for kind in ("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg")}
_TYPES |= {"VEOG": "eog", "HEOG": "eog", "TRIG": "stim"}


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
    signal.set_channel_types(types, on_unit_change="ignore")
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

    where = get_bids_path_from_fname(path, check=False).update(root=root)
    try:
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
    if channels := nearest_sidecar(path, root, "channels"):
        _apply_channels(recording, channels, settings)
        recording.used_keys.add("encoding")
    if nearest_sidecar(path, root, "electrodes"):
        _apply_electrodes(recording, path, root)
    recording.events_file = nearest_sidecar(path, root, "events")
