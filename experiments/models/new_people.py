"""Whose each of the recordings is that `predict` was given."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from ...data.cohort.gathering import gather_recordings
from ...data.errors import InputError, listing
from ...data.finding import template
from ...data.readers.formats import format_of
from ...data.settings import DataSettings
from .model import Model

People = dict[str, list[Any]]  # each subject's recordings
_BIDS_SUBJECT = re.compile(r"sub-([^\W_]+)_")
_FIELD_OF_PEOPLE = "{subject"


def _as_list(given: Any) -> list[Any]:
    if isinstance(given, Sequence) and not isinstance(given, str):
        return list(given)
    return [given]


def _found_by(path: str) -> People:
    """Find the files of a path template, or of a BIDS root."""
    people = defaultdict(list)
    try:
        recordings, _ = gather_recordings(DataSettings(path=path))
    except InputError as error:
        raise InputError(str(error).replace("`data.path`", "the path")) from None
    for recording in recordings:
        people[recording.subject].append(recording.path)
    return dict(people)


def _endings(model: Model) -> list[tuple[str, list[str]]]:
    """List the ends of the training's path templates that still name the person, longest first."""
    endings = []
    for pattern in model.training.patterns if model.training else []:
        parts = pattern["path"].split("/")
        own = ["/".join(parts[first:]) for first in range(len(parts))]
        names = pattern["subject_fields"]
        endings += [(ending, names) for ending in own if set(names) <= set(template.fields_of(ending))]
    return endings


def _subjects_as_in_training(model: Model, paths: list[Path]) -> list[str] | None:
    for ending, names in _endings(model):
        depth = ending.count("/") + 1
        matches = [template.match(ending, PurePath(*path.absolute().parts[-depth:])) for path in paths]
        if all(matches):
            return ["-".join(fields[name] for name in names) for fields in matches if fields]
    return None


def _files_in(folder: Path, model: Model) -> list[Any]:
    """Find the files of a folder that are named as those of the training were, or as BIDS names them."""
    for ending, _ in _endings(model):
        try:
            return [file for files in _found_by(template.anchor(ending, folder.absolute())).values() for file in files]
        except InputError:
            continue
    try:
        return [file for files in _found_by(template.escape(str(folder.absolute()))).values() for file in files]
    except InputError:
        raise InputError(
            f"There is no recording at {folder}, and its files are not named as in training. Give the files, or a "
            f"path such as '{folder}/{{subject}}.edf'."
        ) from None


def _file_names(paths: list[Path]) -> list[str]:
    stems = [path.stem for path in paths]
    if len(set(stems)) == len(stems):
        return stems
    return [path.as_posix() for path in paths]


def _guessed_subjects(model: Model, paths: list[Path]) -> tuple[list[str] | None, str]:
    """Tell each file's subject, and by what. None says that nothing speaks for several people."""
    labels = [_BIDS_SUBJECT.match(path.name) for path in paths]
    if all(labels):
        return [label[1] for label in labels if label], "by their BIDS names"
    if subjects := _subjects_as_in_training(model, paths):
        return subjects, "by their names, read as in training"
    if model.training and model.training.has_one_file_each and not model.feature.alignment_units:
        return _file_names(paths), "one for each file, as in training"
    return None, ""


def people_of(model: Model, given: Any, people: str | None) -> tuple[People | list[Any], list[str]]:
    """Part the recordings by person. Those of one person stay a list. Also returns notes."""
    if people not in (None, "one", "files"):
        raise InputError(f"`--people` is '{people}'. Give `one` for one person's recordings, or `files` for one each.")
    if isinstance(given, Mapping):
        return {str(subject): _as_list(own) for subject, own in given.items()}, []
    recordings = _as_list(given)
    if not recordings or not all(isinstance(each, str | Path) for each in recordings):
        if people == "files":
            return {str(number): [each] for number, each in enumerate(recordings, 1)}, []
        return recordings, []
    paths = [Path(os.path.expanduser(each)) for each in recordings]
    if len(paths) == 1 and _FIELD_OF_PEOPLE in str(paths[0]) and not paths[0].exists():
        found = _found_by(str(paths[0]))
        if people is None:
            return found, []
        recordings = paths = [file for files in found.values() for file in files]
    elif any(is_folder := [path.is_dir() and not format_of(path) for path in paths]):
        listed = [_files_in(path, model) if inside else [path] for path, inside in zip(paths, is_folder, strict=True)]
        recordings = paths = [file for files in listed for file in files]
    if people == "files":
        return {name: [path] for name, path in zip(_file_names(paths), paths, strict=True)}, []
    subjects, evidence = _guessed_subjects(model, paths)
    if people == "one" or model.is_for_one_person or subjects is None or len(set(subjects)) == 1:
        return recordings, []
    found = defaultdict(list)
    for subject, path in zip(subjects, paths, strict=True):
        found[subject].append(path)
    note = (
        f"The {len(paths)} files were taken for {len(found)} people, {evidence}: {listing(found)}. If that is wrong, "
        "give `--people one`, `--people files`, or a path with {subject} in it."
    )
    return dict(found), [note]
