"""What differs between recordings that should be alike."""

from collections import Counter, defaultdict

from ...data.cohort.checks.duplicates import identical_recordings
from ...data.cohort.headers import Header
from ...data.errors import listing
from ...data.finding.recording import Recording

Headers = dict[Recording, Header]


def _odd_ones(values: dict[str, object], what: str, holders: str) -> list[str]:
    usual, _ = Counter(values.values()).most_common(1)[0]
    odd = [f"{name} ({value})" for name, value in values.items() if value != usual]
    return [f"{what} differs: most {holders} have {usual}, but not {listing(odd, 5)}."] if odd else []


def _unusable_channels(headers: Headers) -> list[str]:
    counts = Counter(name for header in headers.values() for name in header.ch_names)
    usual = [name for name, count in counts.items() if count >= len(headers) / 2]
    files_by_fault = defaultdict(list)
    for recording, header in headers.items():
        faults = {
            ": flat channels": header.flat,
            ": marked bad": header.marked_bad,
            " lacks channels that most files have:": [name for name in usual if name not in header.ch_names],
        }
        for fault, names in faults.items():
            if names:
                files_by_fault[f"{fault} {listing(names)}."].append(recording.name)
    return [listing(names, 3) + fault for fault, names in files_by_fault.items()]


def _lacking_markers(headers: Headers) -> list[str]:
    markers: dict[str, set[str]] = defaultdict(set)
    for recording, header in headers.items():
        markers[recording.subject] |= {marker.text for marker in header.markers}
    counts = Counter(text for own in markers.values() for text in own)
    usual = {text for text, count in counts.items() if count >= len(markers) / 2}
    lacking = {subject: sorted(usual - own) for subject, own in markers.items()}
    return [f"Subject {subject} has no marker {listing(texts)}." for subject, texts in lacking.items() if texts]


def oddities(headers: Headers) -> list[str]:
    duplicates = [
        f"{first.name} and {second.name} hold the same recording (duplicates)."
        for first, second in identical_recordings(headers)
    ]
    rates: dict[str, object] = {each.name: f"{header.sfreq:g} Hz" for each, header in headers.items()}
    n_files: dict[str, object] = dict(Counter(f"subject {each.subject}" for each in headers))
    return [
        *duplicates,
        *_unusable_channels(headers),
        *_odd_ones(rates, "The sampling rate", "files"),
        *_lacking_markers(headers),
        *_odd_ones(n_files, "The number of files", "people"),
    ]
