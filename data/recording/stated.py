"""The statements that MNE keeps for every format, and those in the names of channels."""

import re
from typing import Any

import mne

from ..channels import BRAIN_TYPES, ELECTRIC_TYPES, is_scalp_site
from ..errors import listing
from ..readers import statements as topics
from ..readers.common import CommonRecording
from ..settings import DataSettings
from ..signals import Sensors

_SUFFIXES = {"le": "linked ears (-LE)", "ref": "the amplifier's own (-REF)"}


def _of_filters(info: Any) -> dict[str, str]:
    stated = {}
    if info["highpass"] > 0:
        stated[topics.HIGH_PASS] = f"{info['highpass']:.3g} Hz"
    if 0 < info["lowpass"] < 0.499 * info["sfreq"]:
        stated[topics.LOW_PASS] = f"{info['lowpass']:.4g} Hz"
    return stated


def _of_meg(info: Any) -> dict[str, str]:
    stated = {}
    is_ctf = any(channel["coil_type"] % 2**16 == mne.io.constants.FIFF.FIFFV_COIL_CTF_GRAD for channel in info["chs"])
    if is_ctf or info["comps"] or info.compensation_grade:
        stated[topics.COMPENSATION] = f"grade {info.compensation_grade}"
    if info.get("maxshield"):
        stated[topics.MAXSHIELD] = "raw"
    if filtered := [step["max_info"] for step in info["proc_history"] if step.get("max_info", {}).get("sss_info")]:
        stated[topics.MAXWELL_FILTER] = "tSSS" if filtered[0].get("max_st") else "SSS"
    if Sensors.from_info(info).lacks_head_position(info.get_channel_types()):
        stated[topics.HEAD_POSITION] = "not measured"
    return stated


def _is_average(projector: Any) -> bool:
    return projector["kind"] == 10 or "average" in projector["desc"].casefold()  # FIFF's kind of an EEG reference


def _applied_projectors(info: Any, settings: DataSettings) -> list[Any]:
    return [projector for projector in info["projs"] if projector["active"] or "projectors" not in settings.as_stored]


def _reference(info: Any, settings: DataSettings) -> str:
    if any(map(_is_average, _applied_projectors(info, settings))):
        return topics.AVERAGE
    if info["custom_ref_applied"]:
        return topics.CHANGED_LATER
    return ""


def _reference_in_names(info: Any) -> str:
    """Read the suffix that the scalp electrodes share, as in `EEG C3-LE`."""
    electrodes = [name.strip(" .").casefold() for name in info["ch_names"] if is_scalp_site(name)]
    suffixes = {re.split(r"[ _-]+", name)[-1] for name in electrodes}
    if len(suffixes) != 1:
        return ""
    return _SUFFIXES.get(suffixes.pop(), "")


def gather_statements(recording: CommonRecording, settings: DataSettings) -> None:
    """Complete a recording's statements, before its channels are renamed. What its reader found comes first."""
    info = recording.signal.info
    kinds = set(info.get_channel_types())
    stated = {}
    if kinds & set(BRAIN_TYPES):
        stated |= _of_filters(info)
    if kinds & {"mag", "grad"}:
        stated |= _of_meg(info)
    if kinds & set(ELECTRIC_TYPES):
        stated[topics.REFERENCE] = _reference_in_names(info)
    if not all(map(_is_average, _applied_projectors(info, settings))):
        stated[topics.PROJECTORS] = "applied"
    stated |= recording.statements
    if later := _reference(info, settings):
        stated[topics.REFERENCE] = later
    if settings.recorded_reference and stated.get(topics.REFERENCE) != topics.AVERAGE:
        stated[topics.REFERENCE] = topics.reference_in(settings.recorded_reference)
    recording.statements = {topic: value for topic, value in stated.items() if value}

    if pending := [each["desc"] for each in info["projs"] if not each["active"]]:
        recording.used_keys.add("as_stored")
        if "projectors" in settings.as_stored:
            recording.notes.append(f"Its stored projectors were not applied (`data.as_stored`): {listing(pending, 4)}.")
        else:
            recording.notes.append(
                f"Its stored projectors were applied: {listing(pending, 4)}. `data.as_stored: [projectors]` leaves "
                "them out."
            )
