"""Signals in CSV files: a row for each sample, a column for each channel."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..errors import InputError, listing
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .arrays import labelled_raw
from .notes import note
from .tables import Table, read_table

_TIME = re.compile(r"(time|times|timestamps?|t|seconds)([\s_(\[]+(?P<unit>s|sec|ms)[)\]]?)?", re.IGNORECASE)
_COUNTER = re.compile(
    r"(samples?|index|trial|epoch|block|run|session|subject)([ _]?(index|id|number|no))?", re.IGNORECASE
)
_MARKERS = ("marker", "markers", "label", "labels", "event", "events", "trigger", "stim", "class", "condition")


def _sampling_rate(table: Table, heading: str | None, stated: float | None) -> float:
    if heading is None:
        if stated is None:
            raise InputError(
                f"{table.path} has no `time` column. Give its sampling rate with `data.sfreq` or `--sfreq`."
            )
        return stated
    times = table.numbers(heading) / (1000 if "ms" in heading.casefold() else 1)
    steps = np.diff(times)
    step = float(np.mean(steps)) if len(steps) else np.nan
    uneven = np.flatnonzero(~(np.abs(steps - step) < 0.75 * step))
    if len(uneven) or not step > 0:
        line = table.cells.index[uneven[0] + 1] if len(uneven) else 1
        raise InputError(
            f"{table.path}, line {line}: '{heading}' does not rise in even steps. Fill gaps with empty cells "
            "beside their times, or split the file there."
        )
    sfreq = 1 / step
    if stated and not any(abs(rate / stated - 1) < 0.01 for rate in (sfreq, 1000 * sfreq)):
        raise InputError(f"{table.path}: '{heading}' implies {sfreq:g} Hz, but `data.sfreq` is {stated:g}. Mend one.")
    if not stated and sfreq < 10:
        raise InputError(
            f"{table.path}: '{heading}' implies {sfreq:g} Hz, so it may not be in seconds. Give `data.sfreq`."
        )
    return stated or (float(round(sfreq)) if abs(sfreq - round(sfreq)) < 1e-3 * sfreq else sfreq)


def read_delimited(path: Path, settings: DataSettings) -> Any:
    table = read_table(path, settings.encoding)
    for text in table.notes:
        note(text)
    stated = settings.variables.labels
    marker = table.require([stated], "data.variables.labels") if stated else table.find(_MARKERS)
    time = next((heading for heading in table.cells if _TIME.fullmatch(heading)), None)
    others = [name for name in table.cells if name not in (marker, time)]
    headings = [
        name
        for name in others
        if not _COUNTER.fullmatch(name) and name.casefold() not in _MARKERS and not table.is_text(name)
    ]
    if skipped := [name for name in others if name not in headings]:
        note(
            f"Columns that are not signals were ignored: {listing(skipped)}. `data.variables.labels` names the "
            "markers'."
        )
    sfreq = _sampling_rate(table, time, settings.sfreq)
    names, rows = [], []
    for heading in headings:
        with_unit = re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", heading)
        factor = UNIT_FACTORS.get(unit_form(with_unit[2])) if with_unit else None
        names.append(with_unit[1] if with_unit and factor else heading)
        rows.append(table.numbers(heading) * (factor or 1.0))
    if "column1" in table.cells:
        note("The file has no header, so channels are numbered; their order must be the same for everyone.")
    labels = None if marker is None else list(table.cells[marker].str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True))
    return labelled_raw(np.array(rows), labels, mne.create_info(names, sfreq, "eeg"))
