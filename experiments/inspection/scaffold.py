"""A commented experiment file for a folder of recordings."""

import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ...data.cache import Cache
from ...data.cohort.headers import Header, read_header
from ...data.errors import InputError, listing, natural_order
from ...data.finding import template
from ...data.finding.recording import Recording
from ...data.settings import MarkerSettings
from ..config.schema import experiment_schema
from ..config.yaml_text import yaml_text
from .overview import TABLE_FORMATS, FolderContents, files_under, look_into

SCHEMA_FILE = "neurofold.schema.json"
_MOST_CLASSES = 8
_REST = """
features:                 # each one is crossed with each decoder; `neurofold list` shows all types
  power: {type: band_power, bands: %s}
  tangent: {type: tangent_space, align: subject}    # `align` uses each person's own unlabelled trials

decoders:
  logistic: {type: logistic, C: 0.1}

evaluation:
  scheme: %s
  permutations: 0         # 1000 gives p-values
"""


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _relative(path: str, folder: Path) -> str:
    nearby = os.path.relpath(path, template.escape(str(folder)))
    return _quoted(Path(path if nearby.startswith(os.path.join("..", "..")) else nearby).as_posix())


def _events_table(contents: FolderContents) -> str | None:
    """A template for tables that stand beside every recording, as `NAME_events.csv` does."""
    path, first = str(contents.data.path), contents.matched[0].path
    if first is None or contents.matched[0].bids_root:
        return None
    stem = first.name.removesuffix(first.suffix)
    for table in (
        file
        for file in files_under(first.parent)
        if file.suffix.lower() in TABLE_FORMATS and file != first and file.name.startswith(stem)
    ):
        guess = path.removesuffix(first.suffix) + template.escape(table.name.removeprefix(stem))
        if all(template.fill(guess, each.fields).is_file() for each in contents.matched):
            return guess
    return None


def _usable_markers(headers: dict[Recording, Header]) -> tuple[dict[str, int], list[str]]:
    """The frequent markers that most people have, with their counts, and the others."""
    counts = Counter(text for header in headers.values() for _, text, *_ in header.markers)
    owners = Counter(
        text for _, text in {(each.subject, text) for each, header in headers.items() for _, text, *_ in header.markers}
    )
    n_people = len({each.subject for each in headers})
    usual = [
        text
        for text, count in counts.most_common()
        if owners[text] >= n_people / 2 and count >= 1.5 * len(headers) * owners[text] / n_people
    ]
    kept = sorted(usual[:_MOST_CLASSES], key=natural_order)
    return {text: counts[text] for text in kept}, sorted(set(counts) - set(kept), key=natural_order)


def _event_lines(headers: dict[Recording, Header], markers: dict[str, int], others: list[str]) -> list[str]:
    lines = ["  # Marker: class. Rename the classes, and delete the markers that you do not want to decode."]
    lines += [
        "  # If a marker's meaning depends on the file, write a list of {where: {run: [...]}, map: {...}}.",
        "  events:",
    ]
    lines += [f"    {_quoted(text)}: {_quoted(text)}    # {count} times" for text, count in markers.items()]
    lines += [f"    # Rarer markers: {_quoted(listing(others))}"] if others else []
    if all(header.epoched for header in headers.values()):
        return lines
    gaps = np.concatenate(
        [
            np.diff(np.unique([at for at, text, *_ in header.markers if text in markers])) / header.sfreq
            for header in headers.values()
        ]
    )
    seconds = float(np.clip(np.floor(2 * np.percentile(gaps, 10)) / 2, 0.5, 4)) if len(gaps) else 2.0
    return [*lines, f"  window: [0, {seconds:g}]    # seconds from the marker"]


def _label_lines(recordings: list[Recording]) -> list[str]:
    values = {
        name: sorted({each.fields.get(name, "") for each in recordings} - {""}, key=natural_order)
        for name in recordings[0].fields
    }
    fields = [
        name for name in sorted(values, key=lambda name: name != "task") if name != "subject" and len(values[name]) > 1
    ]
    if not fields:
        return [
            "  # FILL IN: no markers were found. Say where they are, and what they mean.",
            '  # markers: {table: "events/{subject}.csv"}    # or {channel: NAME}, or {channel: NAME, threshold: 0.1}',
            "  events:",
            "    MARKER:",
            "  window: [0, 2]",
        ]
    lines = [
        "  # FILL IN: the files have no markers, so the class comes from the path. Write a class after each value."
    ]
    lines += [
        "  label:",
        f"    field: {fields[0]}",
        "    map:",
        *(f"      {_quoted(value)}:" for value in values[fields[0]]),
    ]
    return [*lines, "  segment: 2    # seconds in a trial"]


def experiment_text(contents: FolderContents, name: str, folder: Path) -> str:
    data, headers = contents.data, contents.matched_headers
    if not headers:
        raise InputError(contents.refused[contents.matched[0]])
    lines = [
        f"# yaml-language-server: $schema={SCHEMA_FILE}",
        f"name: {_quoted(name)}",
        "",
        "data:",
        "  # Check that these are different people: "
        f"{_quoted(listing(dict.fromkeys(each.subject for each in headers), 8))}",
        f"  path: {_relative(str(data.path), folder)}",
    ]
    lines += [f"  {key}: {_quoted(value)}" for key in ("select", "sfreq") if (value := getattr(data, key))]
    for field in (field for field in next(iter(headers)).fields if field != "subject" and not data.select):
        if len(values := sorted({each.fields.get(field, "") for each in headers}, key=natural_order)) > 1:
            lines.append(f"  # select: {_quoted({field: values[:12]})}    # keep only some files")
    if unread := sorted({each.subject for each in contents.matched if each in contents.refused}):
        lines.append(
            f"  exclude: {_quoted({'subject': unread})}    # a file of theirs cannot be read; see `neurofold inspect`"
        )
    if len(_usable_markers(headers)[0]) < 2 and (table := _events_table(contents)):
        data = data.model_copy(update={"markers": MarkerSettings(table=table)})
        headers = {each: read_header(each, data, Cache()) for each in headers}
        lines.append(f"  markers: {{table: {_relative(table, folder)}}}")
    markers, others = _usable_markers(headers)
    lines += _event_lines(headers, markers, others) if len(markers) > 1 else _label_lines(list(headers))
    rates, n_people = (
        sorted({round(header.sfreq, 4) for header in headers.values()}),
        len({each.subject for each in headers}),
    )
    top = min(40, int(0.4 * rates[0]))
    lines += ["", "preprocess:               # also: notch, reference, channels, reject", f"  band: [1, {top}]"]
    lines += (
        [f"  resample: {rates[0]:g}    # the files differ: {listing(f'{rate:g}' for rate in rates)} Hz"]
        if len(rates) > 1
        else []
    )
    bands = {
        name: band for name, band in {"theta": [4, 8], "mu": [8, 13], "beta": [13, 30]}.items() if band[1] <= top
    } or {"all": [1, top]}
    across = n_people > 1 and not any({"ecog", "seeg"} & set(header.ch_types) for header in headers.values())
    return (
        "\n".join(lines)
        + "\n"
        + _REST % (yaml_text(bands, inline=True), "leave_one_subject_out" if across else "within_subject")
    )


def init(path: str | Path, out: str | Path = "experiment.yaml", sfreq: float | None = None) -> Path:
    """Write an experiment file for the recordings at ``path``, and the schema that editors check it with."""
    out = Path(os.path.abspath(Path(out).expanduser()))
    if out.exists():
        raise InputError(f"{out} exists already, and is left as it is. Name a new file with `--out`.")
    text = experiment_text(look_into(path, sfreq), Path(os.path.abspath(path)).stem or "experiment", out.parent)
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(text, "utf-8")
    out.with_name(SCHEMA_FILE).write_text(json.dumps(experiment_schema(), indent=1), "utf-8")
    return out
