"""Where searches are kept: an Optuna journal in the workspace that holds only finished trials."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import optuna
from filelock import FileLock
from optuna.storages.journal import JournalFileBackend

from ...data.errors import InputError

FORMAT_VERSION = 1


class _HeldAlready:
    """Optuna's own lock is a file that outlives a killed process; ours, around the whole search, does not."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        return None


@contextmanager
def open_journal(path: Path) -> Iterator[Any]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if path.exists():
            with path.open("rb+") as stream:  # a kill or a full disk can leave half a line
                stream.truncate(stream.read().rfind(b"\n") + 1)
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
