"""`data.select` and `data.exclude`."""

from ..errors import InputError, choices_hint, natural_order
from ..settings import DataSettings
from .recording import Recording, field_values, matching, resolve_values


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
