"""PhysioNet's EEG Motor Movement/Imagery recordings, from a local folder or by download."""

import os
import sys
from pathlib import Path

from ..cache import user_cache_folder
from ..errors import InputError
from . import template

_FILES = "{subject}/{subject}R{run}.edf"
_FILE_MEGABYTES = 2.6
_N_PEOPLE = 109
_N_RUNS = 14


def _numbers(values: list[str] | None, most: int, field: str) -> list[int]:
    digits = [value.upper().lstrip("S") for value in values or map(str, range(1, most + 1))]
    if not all(text.isdecimal() and 1 <= int(text) <= most for text in digits):
        raise InputError(f"`data.select.{field}` must hold numbers from 1 to {most} for eegmmidb.")
    return [int(text) for text in digits]


def locate_eegmmidb(select: dict[str, list[str]]) -> str:
    """The path template of the recordings, after fetching the selected ones if need be."""
    if local := os.environ.get("NEUROFOLD_REAL_DATA"):
        folder = Path(local).expanduser() / "eegmmidb"
        if not folder.is_dir():
            raise InputError(
                f"NEUROFOLD_REAL_DATA is set, but {folder} does not exist. Put the recordings there, as "
                "eegmmidb/S001/S001R04.edf, or unset the variable to download them."
            )
        return template.anchor(_FILES, folder)

    import mne

    configured = mne.get_config("MNE_DATASETS_EEGBCI_PATH") or mne.get_config("MNE_DATA")
    store = Path(configured).expanduser() if configured else user_cache_folder() / "downloads"
    folder = store / "MNE-eegbci-data" / "files" / "eegmmidb" / "1.0.0"
    missing = [
        (person, run)
        for person in _numbers(select.get("subject"), _N_PEOPLE, "subject")
        for run in _numbers(select.get("run"), _N_RUNS, "run")
        if not (folder / _FILES.format(subject=f"S{person:03}", run=f"{run:02}")).is_file()
    ]
    if missing:
        size = len(missing) * _FILE_MEGABYTES
        print(f"Downloading {len(missing)} eegmmidb files, about {size:.0f} MB, to {folder}", file=sys.stderr)
        store.mkdir(parents=True, exist_ok=True)
    for person, run in missing:
        try:
            mne.datasets.eegbci.load_data(person, run, path=store, update_path=False, verbose="error")
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(
                f"The eegmmidb recordings could not be downloaded from PhysioNet ({type(error).__name__}). "
                "Connect to the internet and run this again, or set NEUROFOLD_REAL_DATA to a folder that holds "
                "eegmmidb/S001/S001R04.edf and so on. `neurofold demo` works offline."
            ) from None
    return template.anchor(_FILES, folder)
