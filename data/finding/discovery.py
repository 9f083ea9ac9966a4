"""From `data.path` and its siblings to a list of recordings."""

from pathlib import Path

from ..errors import InputError, choices_hint, listing, natural_order
from ..readers.bids import find_bids_recordings, is_bids_root
from ..settings import DataSettings
from . import template
from .recording import Recording, field_values, matching, resolve_values


def _nothing_found(path: str) -> InputError:
    folder = template.fixed_folder(path)
    while not folder.is_dir():
        folder = folder.parent
    names = sorted((entry.name for entry in folder.iterdir() if entry.name[0] != "."), key=natural_order)
    return InputError(
        f"No file matches `data.path`: {path}\nThe folder {folder} holds: {listing(names)}. "
        "Mend the path, or let `neurofold init FOLDER` write it."
    )


def _from_template(path: str) -> tuple[list[Recording], list[str]]:
    fields = template.fields_of(path)
    if not fields and is_bids_root(root := template.fill(path, {})):
        return find_bids_recordings(root), []
    matches = [match for match in template.find(path) if match.path.is_file() or match.path.suffix == ".ds"]
    found = [match for match in matches if match.consistent]
    if not found:
        if not fields and template.fill(path, {}).is_dir():
            raise InputError(
                f"`data.path` is a folder, but not a BIDS root (it has no dataset_description.json): {path}\n"
                "Write a template such as folder/{subject}.edf, or let `neurofold init FOLDER` write it."
            )
        raise _nothing_found(path)
    if "subject" not in fields and len(found) > 1:
        raise InputError(f"`data.path` must say whose each file is. Put {{subject}} in it: {path}")
    root = template.fixed_folder(path)

    def name(file: Path) -> str:
        return file.relative_to(root).as_posix() if file.is_relative_to(root) else file.name

    recordings = [
        Recording(name(match.path), {"subject": match.path.stem} | match.fields, path=match.path) for match in found
    ]
    strays = [name(match.path) for match in matches if not match.consistent]
    note = f"Left out, because a field of `data.path` has two values in their paths: {listing(strays)}."
    return recordings, [note] if strays else []


def select_recordings(recordings: list[Recording], settings: DataSettings) -> list[Recording]:
    """Apply `select` and `exclude`. A value that no file has is a mistake, and is refused."""
    for key, where in (("data.select", settings.select), ("data.exclude", settings.exclude)):
        for name, values in where.items():
            present = field_values(recordings, name, key)
            for value in values:
                if not resolve_values(value, present):
                    hint = choices_hint(value, sorted(present, key=natural_order))
                    raise InputError(f"`{key}`: no file has {name} '{value}'. {hint}")
    excluded = matching(recordings, settings.exclude, "data.exclude") if settings.exclude else []
    chosen = [each for each in matching(recordings, settings.select, "data.select") if each not in excluded]
    if not chosen:
        raise InputError("`data.select` and `data.exclude` together leave no file. Loosen one of them.")
    return sorted(chosen, key=lambda each: (natural_order(each.subject), natural_order(each.name)))


def find_recordings(settings: DataSettings, folder: Path) -> tuple[list[Recording], list[str]]:
    """All recordings of the source, before `select`, and notes. MOABB's are saved under ``folder``."""
    if sum(source is not None for source in (settings.path, settings.moabb, settings.physionet)) != 1:
        raise InputError("`data` needs exactly one source: `path`, `moabb` or `physionet`.")
    if settings.moabb:
        from .moabb import save_moabb_recordings

        return _from_template(save_moabb_recordings(settings.moabb.dataset, settings.select, folder))
    if settings.physionet:
        from .physionet import locate_eegmmidb

        return _from_template(locate_eegmmidb(settings.select))
    return _from_template(template.anchor(str(settings.path), Path.cwd()))
