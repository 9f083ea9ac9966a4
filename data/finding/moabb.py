"""MOABB data sets. Each person is saved once as FIF, and then read like any other file."""

from importlib.metadata import version
from pathlib import Path

from ..cache import atomic_path
from ..errors import InputError, choices_hint
from ..extras import install_command
from . import template
from .recording import resolve_values


def save_moabb_recordings(name: str, select: dict[str, list[str]], folder: Path) -> tuple[str, tuple[float, float]]:
    """The path template of the selected people's recordings, and the seconds from a cue that the task covers."""
    try:
        from moabb import datasets
    except ImportError:
        raise InputError(f"`data.moabb` needs MOABB. Install it with: {install_command('moabb')}") from None
    from moabb.datasets.base import BaseDataset

    known = {
        key: value
        for key, value in vars(datasets).items()
        if isinstance(value, type) and issubclass(value, BaseDataset)
    }
    if name not in known:
        raise InputError(f"`data.moabb`: MOABB has no data set '{name}'. {choices_hint(name, known)}")
    dataset = known[name]()
    people = {str(person): person for person in dataset.subject_list}
    wanted = set().union(*(resolve_values(value, set(people)) for value in select.get("subject", people)))
    root = folder / f"moabb-{version('moabb')}" / name
    for person in wanted or people:
        if (root / person).is_dir():
            continue
        try:
            sessions = dataset.get_data([people[person]])[people[person]]
        except OSError as error:
            raise InputError(
                f"MOABB could not fetch {name} ({error}). Connect to the internet and run this again."
            ) from None
        with atomic_path(root / person) as partial:
            for session, runs in sessions.items():
                (partial / session).mkdir(parents=True)
                for run, raw in runs.items():
                    raw.save(partial / session / f"{run}_raw.fif", verbose="error")
    start, stop = dataset.interval
    return template.anchor("{subject}/{session}/{run}_raw.fif", root), (float(start), float(stop))
