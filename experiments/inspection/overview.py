"""What is in a file or folder, and what in it looks wrong."""

import os
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ...data.cache import Cache
from ...data.cohort.duplicates import identical_recordings
from ...data.cohort.gathering import gather_recordings
from ...data.cohort.headers import Header, read_header
from ...data.cohort.review import require_one_scale, review_recordings
from ...data.errors import InputError, listing, natural_order
from ...data.finding import template
from ...data.finding.bids import bids_root_of, is_bids_root
from ...data.finding.recording import Recording
from ...data.readers.formats import FORMATS, companions_of, ending_of, format_of
from ...data.settings import DataSettings
from ..results import Results
from .layout_guess import guess_template

TABLE_FORMATS = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class FolderContents:
    """``data`` finds the main set of recordings, ``matched``.

    ``headers`` and ``refused`` also cover the other files.
    """

    data: DataSettings
    matched: list[Recording]
    headers: dict[Recording, Header]
    refused: dict[Recording, str]

    @property
    def matched_headers(self) -> dict[Recording, Header]:
        return {each: self.headers[each] for each in self.matched if each in self.headers}


def files_under(folder: Path) -> list[Path]:
    """Files of a readable format, without hidden ones or those of earlier runs."""
    found, seen = [], set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen or {"mlflow.db", ".neurofold-run"} & set(files):
            folders.clear()
            continue
        seen.add(real)
        found += [
            Path(parent, name)
            for name in (*files, *(each for each in folders if format_of(Path(parent, each))))
            if name[0] != "."
        ]
        folders[:] = [name for name in folders if name[0] != "." and not format_of(Path(parent, name))]
    return sorted((path for path in found if format_of(path)), key=lambda path: natural_order(str(path)))


def _signal_files(folder: Path) -> list[Path]:
    """Tables count as signals only where nothing else does, and a BrainVision header speaks for its `.dat`."""
    files = files_under(folder)
    companions = {companion for path in files for companion in companions_of(path)}
    files = [path for path in files if path not in companions]
    signals = [path for path in files if ending_of(path) not in TABLE_FORMATS]
    signals = signals or [
        path
        for path in files
        if not any(word in path.stem.casefold() for word in ("event", "marker", "participants", "readme"))
    ]
    if not signals:
        raise InputError(f"{folder} holds no recording. Formats: {listing(FORMATS, 40)}.")
    return signals


def _main_set(folder: Path, files: list[Path]) -> dict[str, object]:
    kind = Counter(map(ending_of, files)).most_common(1)[0][0]
    own = [path.relative_to(folder) for path in files if ending_of(path) == kind]
    guess = guess_template(list(own))
    if "subject" in template.fields_of(guess) or not template.fields_of(guess):
        return {"path": template.anchor(guess, folder)}
    return {"path": template.anchor(f"{{subject}}/{guess}", folder.parent), "select": {"subject": [folder.name]}}


def look_into(path: str | Path, sfreq: float | None = None) -> FolderContents:
    path = Path(os.path.abspath(Path(path).expanduser()))
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a recording, or the folder that holds the recordings.")
    if len(roots := list(path.glob("*/dataset_description.json"))) == 1 and not is_bids_root(path):
        path = roots[0].parent if all(file.is_relative_to(roots[0].parent) for file in files_under(path)) else path
    is_folder = path.is_dir() and not format_of(path) and not is_bids_root(path)
    files = _signal_files(path) if is_folder else []
    data = DataSettings.model_validate(
        (_main_set(path, files) if is_folder else {"path": template.escape(path.as_posix())}) | {"sfreq": sfreq}
    )
    matched = [each for each in gather_recordings(data)[0] if not data.select or each.subject == path.name]
    known = {each.path for each in matched}
    others = [
        Recording(file.relative_to(path).as_posix(), {"subject": ""}, path=file) for file in files if file not in known
    ]
    others = [
        replace(each, origin="bids", bids_root=root) if each.path and (root := bids_root_of(each.path)) else each
        for each in others
    ]
    headers, refused = {}, {}
    for recording in matched + others:
        try:
            headers[recording] = read_header(recording, data, Cache())
        except InputError as error:
            refused[recording] = str(error)
    if not headers:
        raise InputError("\n".join(list(refused.values())[:5]))
    return FolderContents(data, matched, headers, refused)


def _odd_ones(values: dict[str, object], what: str) -> list[str]:
    usual = Counter(values.values()).most_common(1)[0][0]
    odd = [f"{name} ({value})" for name, value in values.items() if value != usual]
    return [f"{what} differs: most files have {usual}, but not {listing(odd, 5)}."] if odd else []


def _oddities(contents: FolderContents) -> list[str]:
    headers = contents.matched_headers
    found = list(contents.refused.values())
    found += [
        f"{first.name} and {second.name} hold the same recording (duplicates)."
        for first, second in identical_recordings(contents.headers)
    ]
    for recording, header in contents.headers.items():
        found += [
            f"{recording.name}: {what} {listing(names)}."
            for what, names in (("flat channels", header.flat), ("marked bad", header.marked_bad))
            if names
        ]
    if not headers:
        return found
    found += _odd_ones({each.name: f"{header.sfreq:g} Hz" for each, header in headers.items()}, "The sampling rate")
    channels, markers = Counter(name for header in headers.values() for name in header.ch_names), defaultdict(set)
    for recording, header in headers.items():
        markers[recording.subject] |= {marker.text for marker in header.markers}
        if lacking := [
            name for name, count in channels.items() if count >= len(headers) / 2 and name not in header.ch_names
        ]:
            found.append(f"{recording.name} lacks channels that most files have: {listing(lacking)}.")
    usual = [
        text
        for text, count in Counter(text for own in markers.values() for text in own).items()
        if count >= len(markers) / 2
    ]
    found += [
        f"Subject {name} has no marker {listing(lacking)}."
        for name, own in markers.items()
        if (lacking := sorted(set(usual) - own))
    ]
    found += _odd_ones(dict(Counter(f"subject {each.subject}" for each in headers)), "The number of files")
    try:
        require_one_scale(headers, review_recordings(headers, contents.data).factors)
    except InputError as error:
        found.append(str(error))
    return found


def _file_row(recording: Recording, header: Header, factor: float) -> dict[str, object]:
    return {
        "file": recording.name,
        "subject": recording.subject,
        "sfreq": header.sfreq,
        "seconds": header.n_samples / header.sfreq,
        "channels": ", ".join(f"{count} {kind}" for kind, count in Counter(header.ch_types).items()),
        "microvolts": header.amplitude * factor * 1e6 or float("nan"),
        "n_markers": len(header.markers),
    }


def inspect(path: str | Path, sfreq: float | None = None) -> Results:
    """The tables `files`, `markers` and `channels`, with ``warnings`` on whatever differs or looks wrong."""
    contents = look_into(path, sfreq)
    headers = contents.headers
    marked = pd.DataFrame(
        [(marker.text, each.name, each.subject) for each, header in headers.items() for marker in header.markers],
        columns=["marker", "file", "subject"],
    )
    markers = marked.groupby("marker", as_index=False).agg(
        count=("file", "size"), files=("file", "nunique"), people=("subject", "nunique")
    )
    named = pd.DataFrame(
        [(kind, name) for header in headers.values() for name, kind in header.types.items()], columns=["type", "name"]
    ).drop_duplicates()
    channels = named.groupby("type", as_index=False, sort=False).agg(
        count=("name", "size"), names=("name", lambda names: listing(names, 70))
    )
    review = review_recordings(headers, contents.data)
    notes = list(review.notes)
    strays = [each.name for each in (*headers, *contents.refused) if each not in contents.matched]
    notes += [f"Not matched by the template: {listing(strays)}."] if strays else []
    n_people, simulated = (
        len({each.subject for each in contents.matched}),
        any(header.simulated for header in headers.values()),
    )
    finding = (
        f"{len(contents.matched)} {'simulated ' * simulated}file{'s' * (len(contents.matched) > 1)} of {n_people} "
        f"{'person' if n_people == 1 else 'people'}: {contents.data.path}"
    )
    files = pd.DataFrame([_file_row(each, header, review.factors[each]) for each, header in headers.items()])
    return Results(
        finding,
        {"files": files, "channels": channels, "markers": markers},
        simulated,
        _oddities(contents) + review.cautions,
        notes,
    )
