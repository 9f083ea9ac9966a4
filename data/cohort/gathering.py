"""From `data.path` and its siblings to a list of recordings."""

from dataclasses import replace
from pathlib import Path

from ..cache import user_cache_folder
from ..errors import InputError, listing, natural_order
from ..finding import template
from ..finding.bids import find_bids_recordings, is_bids_root
from ..finding.channel_files import join_channel_files
from ..finding.recording import Recording
from ..readers.formats import companions_of, format_of
from ..settings import DataSettings, MetadataColumn
from .checks.passed_over import find_passed_over


def _nothing_found(path: str) -> InputError:
    folder = template.fixed_folder(path)
    while not folder.is_dir():
        folder = folder.parent
    names = sorted((entry.name for entry in folder.iterdir() if entry.name[0] != "."), key=natural_order)
    return InputError(
        f"No file matches `data.path`: {path}\nThe folder {folder} holds: {listing(names)}. "
        "Mend the path, or let `neurofold init FOLDER` write it."
    )


def _from_bids(root: Path) -> list[Recording]:
    try:
        return find_bids_recordings(root)
    except InputError as error:
        raise InputError(" ".join([str(error), *find_passed_over(root, [], DataSettings()).notes])) from None


def _from_template(path: str, subject: str | None = None) -> tuple[list[Recording], list[str]]:
    fields = template.fields_of(path)
    is_bids = not fields and is_bids_root(template.fill(path, {}))
    if is_bids:
        return _from_bids(template.fill(path, {})), []
    matches = [match for match in template.find(path) if match.path.is_file() or format_of(match.path)]
    companions = {file for match in matches for file in companions_of(match.path)}
    matches = [match for match in matches if match.path not in companions]
    found = [match for match in matches if match.consistent]
    if not found:
        if not fields and template.fill(path, {}).is_dir():
            raise InputError(
                f"`data.path` is a folder, but not a BIDS root (it has no dataset_description.json): {path}\n"
                "Write a template such as folder/{subject}.edf, or let `neurofold init FOLDER` write it."
            )
        raise _nothing_found(path)
    if "subject" not in fields and len(found) > 1 and not subject:
        raise InputError(
            f"`data.path` must say whose each file is. Put {{subject}} in it: {path}\nIf all files are one person's, "
            "name the person with `data.subject`."
        )
    root = template.fixed_folder(path)

    def name(file: Path) -> str:
        return file.relative_to(root).as_posix() if file.is_relative_to(root) else file.name

    recordings = [
        Recording(name(match.path), {"subject": subject or match.path.stem} | match.fields, path=match.path)
        for match in found
    ]
    strays = [name(match.path) for match in matches if not match.consistent]
    note = f"Left out, because a field of `data.path` has two values in their paths: {listing(strays)}."
    return recordings, [note] if strays else []


def source_names_subjects(settings: DataSettings) -> bool:
    """Whether the data set or `data.path` says whose each file is."""
    if settings.path is None:
        return bool(settings.moabb or settings.physionet)
    path = template.anchor(settings.path, Path.cwd())
    if fields := template.fields_of(path):
        return "subject" in fields
    return is_bids_root(template.fill(path, {}))


def gather_recordings(settings: DataSettings) -> tuple[list[Recording], list[str]]:
    """All recordings, before `select`, and notes."""
    if sum(key is not None for key in (settings.path, settings.moabb, settings.physionet)) != 1:
        raise InputError("`data` needs exactly one source: `path`, `moabb` or `physionet`.")
    subject = settings.subject
    if isinstance(subject, MetadataColumn):  # the tables of trials will tell
        subject = "unknown"
    if settings.moabb:
        from ..finding.moabb import save_moabb_recordings

        path, interval = save_moabb_recordings(settings.moabb.dataset, settings.select, user_cache_folder())
        recordings, notes = _from_template(path, subject)
        return [replace(each, annotated_interval=interval) for each in recordings], notes
    if settings.physionet:
        from ..finding.physionet import locate_eegmmidb

        return _from_template(locate_eegmmidb(settings.select), subject)
    recordings, notes = _from_template(template.anchor(str(settings.path), Path.cwd()), subject)
    if settings.channel_field:
        recordings = join_channel_files(recordings, settings.channel_field)
    return recordings, notes
