"""Where searches are kept: an Optuna journal in the workspace that holds only finished trials."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import optuna
from filelock import FileLock
from optuna.storages.journal import JournalFileBackend

from ...data.errors import InputError

FORMAT_VERSION = 1
_ERROR_NAME = re.compile(r"(\w+): ")
_ERRORS_OF_THE_SETTINGS = {"ValueError", "TypeError", "LinAlgError", "InvalidParameterError", "ZeroDivisionError"}
_WORDS_OF_THE_MACHINE = ("memory", "allocate", "errno", "winerror", "cannot be read", "cannot be built")


class _HeldAlready:
    """Optuna's own lock is a file that outlives a killed process; ours, around the whole search, does not."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        return None


def _drop_damaged_end(path: Path) -> None:
    """Cut off a last line that a kill or a full disk left unfinished or garbled. Its trial is then run again."""
    with path.open("rb+") as stream:
        content = stream.read()
        end = content.rfind(b"\n") + 1
        start = content.rfind(b"\n", 0, max(end - 1, 0)) + 1
        try:
            json.loads(content[start:end])
        except ValueError:
            end = start
        stream.truncate(end)


@contextmanager
def open_journal(path: Path) -> Iterator[Any]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if path.exists():
            _drop_damaged_end(path)
        try:
            storage = optuna.storages.JournalStorage(JournalFileBackend(str(path), cast(Any, _HeldAlready())))
        except (ValueError, KeyError) as error:
            raise InputError(
                f"The sweep journal {path} is damaged ({error}). Move it away to start the search again."
            ) from None
        yield storage


def open_study(storage: Any, name: str) -> Any:
    study = optuna.create_study(storage=storage, study_name=name, direction="maximize", load_if_exists=True)
    stored = study.user_attrs.get("format_version")
    if stored is None:
        study.set_user_attr("format_version", FORMAT_VERSION)
    elif stored > FORMAT_VERSION:
        raise InputError(
            f"This sweep was stored in format {stored}, by a newer neurofold. Upgrade, or use another `--workspace`."
        )
    return study


def _stands(trial: Any) -> bool:
    """The first release kept every failure, and only its text tells whether it came from the settings."""
    failure = trial.user_attrs["failure"]
    if not failure or trial.user_attrs.get("from_settings"):
        return True
    if any(words in failure.casefold() for words in _WORDS_OF_THE_MACHINE):
        return False
    named = _ERROR_NAME.match(failure)  # an InputError was stored without its name
    return named is None or named[1] in _ERRORS_OF_THE_SETTINGS


def standing_trials(study: Any) -> dict[int, Any]:
    """The stored trials that need not be run again, by their slot.

    A trial that gets its score only on a second try voids the later rounds that were stored before it: they were
    proposed and pruned without knowing that score.
    """
    standing = {}
    first_void = float("inf")
    for trial in reversed(study.get_trials(deepcopy=False)):
        slot = trial.user_attrs["slot"]
        if slot < first_void and _stands(trial):
            standing.setdefault(slot, trial)
        if not trial.user_attrs["failure"]:
            first_void = min(first_void, trial.user_attrs.get("next_round", first_void))
    return standing
