"""`data.subject_fields`, `data.select` and `data.exclude`."""

from dataclasses import replace

from ..errors import InputError, choices_hint, natural_order
from ..settings import DataSettings
from .recording import FILE, Recording, field_values, matching, resolve_values


def _with_whole_subjects(recordings: list[Recording], names: list[str]) -> list[Recording]:
    for name in names:
        field_values(recordings, name, "data.subject_fields")
    if "subject" not in names:
        raise InputError("`data.subject_fields` must list `subject` too, as in [group, subject].")
    return [replace(each, whole_subject="-".join(each.value_of(name) or "" for name in names)) for each in recordings]


def refuse_absent_values(recordings: list[Recording], where: dict[str, list[str]], key: str) -> None:
    for name, values in where.items():
        present = field_values(recordings, name, key)
        for value in values:
            if not resolve_values(value, present):
                hint = choices_hint(value, sorted(present, key=natural_order))
                raise InputError(f"`{key}`: no file has {name} '{value}'. {hint}")


def _excluded(recordings: list[Recording], exclude: dict[str, list[str]]) -> set[Recording]:
    """Files that are named one by one are left out beside those that the fields pick."""
    by_fields = dict(exclude)
    is_field = any(FILE in each.fields for each in recordings)
    by_name = {FILE: by_fields.pop(FILE)} if FILE in exclude and not is_field else {}
    return {each for where in (by_fields, by_name) if where for each in matching(recordings, where, "data.exclude")}


def select_recordings(recordings: list[Recording], settings: DataSettings) -> list[Recording]:
    """A value that no file has is a mistake, and is refused."""
    if settings.subject_fields:
        recordings = _with_whole_subjects(recordings, settings.subject_fields)
    refuse_absent_values(recordings, settings.select, "data.select")
    refuse_absent_values(recordings, settings.exclude, "data.exclude")
    excluded = _excluded(recordings, settings.exclude)
    chosen = [each for each in matching(recordings, settings.select, "data.select") if each not in excluded]
    if not chosen:
        raise InputError("`data.select` and `data.exclude` together leave no file. Loosen one of them.")
    return sorted(chosen, key=lambda each: (natural_order(each.subject), natural_order(each.name)))
