"""Every file under the folder is used or named. `inspect`, `init` and `run` all learn here which were passed over."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from ...errors import listing, natural_order
from ...finding import template
from ...finding.bids import bids_sidecars
from ...finding.recording import Recording
from ...finding.walking import entries_under, is_hidden
from ...readers.bids import sidecar_root
from ...readers.formats import companions_of, ending_of, files_of, format_of, is_table
from ...readers.tables.classes import class_files
from ...readers.tables.text import stem_of, whole_ending
from ...recording.markers import marker_files
from ...settings import DataSettings
from ..participants import table_path

SCHEMA_FILE = "neurofold.schema.json"
_MOST_FILES = 200_000  # a template may start at a whole disk
_BIDS_RECORDING = re.compile(r"sub-(?!emptyroom)(?!.*acq-(crosstalk|calibration)).*_(eeg|ieeg|meg)")


def _kind_of(file: Path) -> str:
    if is_hidden(file):
        return "hidden"
    return ending_of(file) or "without an ending"


@dataclass(frozen=True)
class PassedOver:
    """The ``files`` under ``folder`` that nothing reads. ``suspects`` are those that may be someone's recording."""

    folder: Path = Path()
    files: list[Path] = field(default_factory=list)
    suspects: list[Path] = field(default_factory=list)
    is_complete: bool = True

    def name_of(self, file: Path) -> str:
        return file.relative_to(self.folder).as_posix()

    @property
    def by_ending(self) -> dict[str, list[str]]:
        """The files' names, with the commonest ending first."""
        names = defaultdict(list)
        for file in self.files:
            names[_kind_of(file)].append(self.name_of(file))
        return dict(sorted(names.items(), key=lambda item: (-len(item[1]), item[0])))

    @property
    def notes(self) -> list[str]:
        notes = []
        if counts := [f"{len(names):,} {ending} ({listing(names, 2)})" for ending, names in self.by_ending.items()]:
            notes.append(f"Files that were passed over: {'; '.join(counts)}.")
        if not self.is_complete:
            notes.append(f"Only the first {_MOST_FILES:,} files under {self.folder} were counted.")
        return notes

    @property
    def cautions(self) -> list[str]:
        if not self.suspects:
            return []
        return [
            "These files are named like the recordings, but have another ending and were not read: "
            f"{listing(map(self.name_of, self.suspects), 8)}. If they belong to the study, convert them to the "
            "others' format, or end a template in `data.path` with .* to take in every format that can be read."
        ]


def _files_in_use(recordings: list[Recording], data: DataSettings) -> set[Path]:
    used = {file for each in recordings for file in files_of(each)}
    for recording in recordings:
        if recording.path and not recording.bids_root and (root := sidecar_root(recording)):
            used |= set(bids_sidecars(recording.path, root))
    if data.markers.table:
        needed = set(template.fields_of(data.markers.table))
        used |= {file for each in recordings if needed <= set(each.fields) for file in marker_files(each, data)}
    used |= {file for each in recordings if each.path for file in companions_of(each.path)}
    if recordings and (table := table_path(recordings, data)):
        used.add(table)
    if data.label and data.label.file:
        used |= set(class_files(data.label.file, recordings).values())
    return {Path(os.path.abspath(file)) for file in used}


def _is_ours(file: Path) -> bool:
    """Tell an experiment file, its schema or a demo's stamp, which often lie beside the recordings."""
    if file.suffix.lower() not in (".yaml", ".yml") or not file.is_file():
        return file.name == SCHEMA_FILE or file.name.startswith(".neurofold-")
    try:
        with file.open("rb") as stream:
            return bool(re.search(rb"(?mi)^(data|datasets):", stream.read(20_000)))
    except OSError:
        return False


def _suspects(files: list[Path], recordings: list[Recording], path: str) -> list[Path]:
    """Pick the files that differ from a recording's name in the ending, unless they are that recording's own."""
    paths = [Path(os.path.abspath(each.path)) for each in recordings if each.path]
    own = {each.with_name(stem_of(each)) for each in paths}
    endings = {whole_ending(each) for each in paths}
    outlines = {re.sub(r"\d+", "0", str(each)) for each in own}
    smallest = min((each.stat().st_size for each in paths), default=0)
    is_bids = not template.fields_of(path)
    suspects = []
    for file in files:
        bare = file.with_name(stem_of(file))
        if is_hidden(file) or bare in own or whole_ending(file) in endings or not file.exists():
            continue
        if is_bids and _BIDS_RECORDING.fullmatch(bare.name):
            is_suspect = file.suffix not in (".json", ".eeg", ".vmrk", ".fdt")
        elif re.sub(r"\d+", "0", str(bare)) in outlines:
            is_suspect = file.is_dir() or file.stat().st_size > smallest / 10
        else:
            fits = any(template.match(path, Path(f"{bare}{ending}")) is not None for ending in endings)
            is_suspect = fits and bool(format_of(file)) and not is_table(file)
        if is_suspect:
            suspects.append(file)
    return suspects


def folder_of(data: DataSettings) -> Path | None:
    """Find the folder that `data.path` picks its recordings from; None if it names one recording."""
    if data.path is None:
        return None
    path = template.anchor(data.path, Path.cwd())
    if template.fields_of(path) or "*" in path:
        return template.fixed_folder(path)
    named = template.fill(path, {})
    if named.is_dir() and not format_of(named):
        return named
    return None


def find_passed_over(
    folder: Path | None, recordings: list[Recording], data: DataSettings, cache: Path | None = None
) -> PassedOver:
    """List the files under ``folder`` that belong to none of ``recordings``, nor to the ``cache``'s workspace.

    ``recordings`` are all that `data.path` finds: those that `select` or `exclude` leave out, the user has named.
    """
    if folder is None:
        return PassedOver()
    folder = Path(os.path.abspath(folder))
    used = _files_in_use(recordings, data)
    if cache:
        used |= {Path(os.path.abspath(each)) for each in (cache, cache.parent)}
    entries = list(islice(entries_under(folder, lambda path: path in used or format_of(path)), _MOST_FILES))
    files = [file for file in entries if file not in used and not _is_ours(file)]
    files.sort(key=lambda file: natural_order(str(file)))
    path = os.path.abspath(template.anchor(data.path or ".", Path.cwd()))
    return PassedOver(folder, files, _suspects(files, recordings, path), is_complete=len(entries) < _MOST_FILES)
