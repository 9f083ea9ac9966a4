"""`inspect`: what is in a file or folder, and what in it looks wrong."""

from collections import Counter
from pathlib import Path

import pandas as pd

from ...data.cohort.checks.review import require_one_scale, review_recordings
from ...data.cohort.headers import Header
from ...data.errors import InputError, listing, natural_order
from ...data.finding.recording import Recording
from ..config.overrides import Overrides, read_overrides
from ..results import Results
from .design.conditions import marker_table
from .oddities import oddities
from .people import (
    files_of_people,
    left_out_cautions,
    left_out_table,
    people_table,
    who_is_who_cautions,
    who_is_who_notes,
)
from .proposal import Proposal, propose
from .stated import as_stated, is_experiment_file


def _file_row(recording: Recording, header: Header, factor: float) -> dict[str, object]:
    return {
        "file": recording.name,
        "subject": recording.subject,
        "sfreq": header.sfreq,
        "seconds": header.n_samples / header.sfreq,
        "channels": ", ".join(f"{count} {kind}" for kind, count in Counter(header.ch_types).items()),
        "microvolts": 1e6 * header.amplitude * factor or float("nan"),
        "n_markers": len(header.markers),
        "n_breaks": len(header.breaks),
    }


def _channels(headers: dict[Recording, Header]) -> pd.DataFrame:
    rows = [(kind, name) for header in headers.values() for name, kind in header.types.items()]
    named = pd.DataFrame(rows, columns=["type", "name"]).drop_duplicates()
    by_type = named.groupby("type", as_index=False, sort=False)
    return by_type.agg(count=("name", "size"), names=("name", lambda names: listing(names, 70)))


def _markers(proposal: Proposal) -> pd.DataFrame:
    by_marker = marker_table(proposal.contents.headers).groupby("marker")
    counts = by_marker.agg(count=("file", "size"), files=("file", "nunique"), people=("subject", "nunique"))
    counts = counts.loc[sorted(counts.index, key=natural_order)]
    return counts.assign(taken_for=counts.index.map(proposal.classes.marker_roles)).reset_index()


def _class_counts(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each person, and a column for each class."""
    if trials.empty:
        return pd.DataFrame(columns=["subject"])
    is_kept = trials["dropped"] == ""
    counts = pd.crosstab(trials["subject"], trials["label"].where(is_kept)).reindex(trials["subject"].unique())
    counts = counts.fillna(0).astype(int).add_prefix("class ")
    if not is_kept.all():
        counts["cannot be cut"] = (~is_kept).groupby(trials["subject"]).sum()
    return counts.rename_axis(index="subject", columns=None).reset_index()


def _design_notes(proposal: Proposal) -> list[str]:
    """The tables say nothing of features and folds, so a key for those is only checked."""
    choice = proposal.classes
    notes = [f"The files do not say what the classes are. {'; or '.join(choice.choices)}."] if choice.open_key else []
    if checked := [".".join(each.place) for each in proposal.overrides if each.section != "data"]:
        notes.append(f"Checked against the recordings, but without effect on the tables here: {listing(checked)}.")
    return notes


def overview_of(proposal: Proposal) -> Results:
    contents = proposal.contents
    headers = contents.headers
    review = review_recordings(headers, contents.data)
    warnings = [*who_is_who_cautions(contents), *left_out_cautions(contents), *oddities(headers), *review.cautions]
    passed_over = proposal.passed_over()
    warnings += contents.cautions + passed_over.cautions
    try:
        require_one_scale(headers, review.factors)
    except InputError as error:
        warnings += [str(error)] if str(error) != proposal.obstacle else []
    tables = {
        "files": pd.DataFrame([_file_row(each, header, review.factors[each]) for each, header in headers.items()]),
        "channels": _channels(headers),
        "markers": _markers(proposal),
        "people": people_table(contents),
        "trials": _class_counts(proposal.trials),
        "left_out": left_out_table(contents),
        "passed_over": pd.DataFrame(
            [(name, ending) for ending, names in passed_over.by_ending.items() for name in names],
            columns=["file", "ending"],
        ),
    }
    # One file is no study, so what it lacks for one is not held against it.
    is_study = len(contents.recordings) > 1 or bool(proposal.overrides)
    design_notes = _design_notes(proposal) if is_study else []
    return Results(
        finding=files_of_people(contents),
        tables=tables,
        simulated=any(header.simulated for header in headers.values()),
        warnings=warnings + proposal.cautions if is_study else warnings,
        notes=[*who_is_who_notes(contents), *contents.notes, *review.notes, *passed_over.notes, *design_notes],
    )


def inspect(
    path: str | Path,
    sfreq: float | None = None,
    *,
    overrides: Overrides | None = None,
    report: str | Path | None = None,
) -> Results:
    """Look at recordings before decoding them: who is who, what they hold, and what differs or looks wrong.

    Parameters
    ----------
    path : str or Path
        A recording, a folder of them, or a BIDS root. Or an experiment file, whose own settings are then used.
    sfreq : float, optional
        The sampling rate in Hz of arrays and tables that state none.
    overrides : mapping or list of str, optional
        Keys of an experiment file, as ``{"data.variables.signal": "eeg"}``, in place of what would be worked out.
    report : str or Path, optional
        An HTML page to write, with each person's markers, breaks, spectra and amplitudes.

    Returns
    -------
    Results
        The tables `files`, `channels`, `markers`, `people` (files by session or run), `trials` (by class, as ``init``
        would cut them), `left_out` (recordings) and `passed_over` (every file that nothing reads). ``warnings`` has
        every doubt, such as a second way to tell the people apart.

    Raises
    ------
    InputError
        If nothing there can be read, or a key is not valid.

    Examples
    --------
    >>> import numpy as np
    >>> from pathlib import Path
    >>> from neurofold.experiments import inspect
    >>> Path("arrays").mkdir()
    >>> rng = np.random.default_rng(0)
    >>> for name in ("sub1_day1", "sub1_day2", "sub2_day1", "sub2_day2"):
    ...     np.savez(f"arrays/{name}.npz", X=rng.normal(size=(10, 3, 200)), y=[0, 1] * 5)
    >>> found = inspect("arrays", sfreq=100)
    >>> found.finding
    '4 files of 2 people: .../arrays/sub{subject}_day{session}.npz'
    >>> found.trials
      subject  class 0  class 1
    0       1       10       10
    1       2       10       10
    """
    from .page import check_page_path, write_inspection_page

    page = check_page_path(report) if report else None
    if is_experiment_file(path):
        rate = read_overrides({"data.sfreq": sfreq} if sfreq else None)
        proposal = as_stated(path, rate + read_overrides(overrides))
    else:
        proposal = propose(path, sfreq, overrides)
    results = overview_of(proposal)
    if page:
        write_inspection_page(page, proposal, results)
    return results
