"""`inspect --report`: one page to look at before decoding."""

from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

from ...data.cohort.checks.review import review_recordings
from ...data.cohort.headers import Header
from ...data.errors import InputError
from ...data.finding.recording import Recording
from ..report.page import GENERATOR, Chapter, Plate, Table, page_text
from ..results import Results
from .people import counted
from .proposal import Proposal

_MOST_MARKERS_DRAWN = 12


def check_page_path(path: str | Path) -> Path:
    """Only an earlier page of this kind is replaced."""
    page = Path(path).expanduser().absolute()
    is_ours = page.is_file() and page.name != "report.html" and GENERATOR.encode() in page.read_bytes()[:2000]
    if (page.exists() and not is_ours) or any(folder.is_file() for folder in page.parents):
        raise InputError(
            f"{page} exists already or lies under a file, and is left as it is. Name a new file with `--out`."
        )
    return page


def _person_chapter(subject: str, headers: dict[Recording, Header], proposal: Proposal, plate: Plate) -> Chapter:
    minutes = sum(header.n_samples / header.sfreq for header in headers.values()) / 60
    sentences = [f"{counted(len(headers), 'file')}, {minutes:.1f} minutes."]
    if not proposal.trials.empty:
        own = proposal.trials[proposal.trials["subject"] == subject]
        counts = own.loc[own["dropped"] == "", "label"].value_counts().sort_index()
        sentences.append(f"Trials: {', '.join(f'{count} of {label}' for label, count in counts.items()) or 'none'}.")
        lost = own.loc[own["dropped"] != "", "dropped"].value_counts()
        sentences += [f"Left out, {count}: {reason}." for reason, count in lost.items()]
    sentences += [f"{each.name} cannot be read." for each in proposal.contents.refused if each.subject == subject]
    return Chapter(f"Subject {subject}", [" ".join(sentences), plate])


def write_inspection_page(path: Path, proposal: Proposal, results: Results) -> None:
    from ..report.recordings import cohort_spectra, person_overview

    contents = proposal.contents
    factors = review_recordings(contents.headers, contents.data).factors
    by_person: dict[str, dict[Recording, Header]] = defaultdict(dict)
    for recording, header in contents.headers.items():
        by_person[recording.subject][recording] = header
    counts = Counter(marker.text for header in contents.headers.values() for marker in header.markers)
    roles = proposal.classes.marker_roles
    drawn = sorted(counts, key=lambda text: (roles.get(text) != "class", -counts[text], text))[:_MOST_MARKERS_DRAWN]
    captions = {
        "people": "Each person's files, and trials of each class as init would cut them.",
        "left_out": "Files that are left out.",
        "passed_over": "Files that nothing reads.",
        "markers": "Markers, and what each was taken for.",
        "channels": "Channels by type.",
    }
    people = results.people.merge(results.trials, on="subject", how="left")
    shown = results.tables | {"people": people}
    tables = [Table(caption, shown[name], most_rows=1000) for name, caption in captions.items()]
    everyone = Plate("spectra", "Each person's median spectrum.", partial(cohort_spectra, by_person, factors))
    chapters = [Chapter("Everyone", [*(table for table in tables if len(table.rows)), everyone])]
    caption = "Markers and breaks in each file; spectra and amplitudes as read, before any filter, from short pieces."
    for subject, headers in by_person.items():
        plate = Plate(subject, caption, partial(person_overview, headers, factors, drawn))
        chapters.append(_person_chapter(subject, headers, proposal, plate))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page_text(contents.place.name, results, chapters), "utf-8")
