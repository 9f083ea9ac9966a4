"""Recordings that have a file for each channel: `data.channel_field`."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from os.path import commonprefix
from pathlib import Path

from ..channels import is_scalp_site
from ..errors import InputError
from .recording import Recording, field_values

# P1, P2 and C1, C2 are electrodes, but more often patients and controls. The same holds for the other letters.
_LIKE_AN_ID = re.compile(r"[acfmpt]\d+", re.IGNORECASE)


def are_electrodes(names: Collection[str]) -> bool:
    """Tell whether the values of a part of the paths are the names of electrodes."""
    sites = {name.casefold() for name in names if is_scalp_site(name)}
    if len(sites) < max(2, 0.7 * len(set(names))):
        return False
    return not all(_LIKE_AN_ID.fullmatch(name) and f"{name[0]}1" in sites for name in sites)


def _shared_name(files: list[Recording], field: str) -> str:
    """Write the first file's name with a * for its channel."""
    name, channel = files[0].name, files[0].fields[field]
    shared_start = len(commonprefix([each.name for each in files]))
    start = name.rfind(channel, 0, shared_start + len(channel))
    if start < 0:
        return name
    return f"{name[:start]}*{name[start + len(channel) :]}"


def _without_notes(files: list[Recording], field: str) -> dict[str, Path]:
    """Give the files by channel, without one such as `info.txt` that is far smaller and named after no electrode."""
    paths = {each.fields[field]: each.path for each in files if each.path}
    sizes = {name: path.stat().st_size for name, path in paths.items()}
    small = max(sizes.values()) / 20
    return {name: path for name, path in paths.items() if sizes[name] >= small or is_scalp_site(name)}


def join_channel_files(files: list[Recording], field: str) -> list[Recording]:
    """Make one recording of the files that differ in nothing but ``field``."""
    if field == "subject":
        raise InputError("`data.channel_field` cannot be the person. Name the part of the path that is the channel.")
    field_values(files, field, "data.channel_field")
    groups = defaultdict(list)
    for file in files:
        groups[tuple((name, value) for name, value in file.fields.items() if name != field)].append(file)
    recordings = []
    for fields, own in groups.items():
        by_channel = {}
        for file in own:
            earlier = by_channel.setdefault(file.fields[field], file)
            if earlier is not file:
                raise InputError(
                    f"{earlier.name} and {file.name} are both the channel {file.fields[field]} of one recording. Give "
                    "the part in which they differ a field in `data.path`, such as {run}."
                )
        paths = _without_notes(own, field)
        first = by_channel[next(iter(paths))]
        name = _shared_name([by_channel[channel] for channel in paths], field)
        recordings.append(replace(first, name=name, fields=dict(fields), channel_files=paths))
    return recordings
