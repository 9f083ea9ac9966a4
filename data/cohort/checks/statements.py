"""The one place where what headers state is accounted for: it is named, and made equal across people or refused."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from ...channels import BRAIN_TYPES
from ...errors import InputError, listing
from ...finding.recording import Recording
from ...readers import statements as topics
from ...settings import DataSettings, PreprocessSettings
from ..headers import Header

_MEG = {"mag", "grad"}
_ELECTRODES = set(BRAIN_TYPES) - _MEG
_UNSTATED = "none stated"
_COMPARED_WITH_TRAINING = (
    topics.REFERENCE, topics.HIGH_PASS, topics.LOW_PASS, topics.MAXWELL_FILTER, topics.PROJECTORS,
)  # fmt: skip
_DIFFERENCE = "A decoder can take the difference for one between people or classes."


@dataclass
class Settled:
    """Headers whose recordings can be compared, with what the user must know of them."""

    headers: dict[Recording, Header]
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def _files_by_value(headers: dict[Recording, Header], topic: str) -> dict[str, list[str]]:
    files = defaultdict(dict)
    for recording, header in headers.items():
        files[header.statements.get(topic, _UNSTATED)][recording.name] = None
    return {value: list(names) for value, names in files.items()}


def _described(files: dict[str, list[str]]) -> str:
    if len(files) == 1:
        return next(iter(files))
    return listing((f"{value} ({listing(names, 2)})" for value, names in files.items()), 6)


def name_statements(headers: dict[Recording, Header]) -> list[str]:
    """Write the notes that name every statement, and every field that no reader knows."""
    stated = dict.fromkeys(topic for header in headers.values() for topic in header.statements)
    parts = [f"{topic}: {_described(_files_by_value(headers, topic))}" for topic in stated]
    notes = []
    if parts:
        notes.append(f"The headers state {'; '.join(parts)}.")
    unknown = {each.name: header.unknown_fields for each, header in headers.items() if header.unknown_fields}
    if unknown:
        names = dict.fromkeys(name for own in unknown.values() for name in own)
        notes.append(
            f"{listing(unknown, 3)}: these header fields are unknown, and were not used: {listing(names, len(names))}. "
            "If one changes what the samples mean, apply it before the files are read."
        )
    return notes


def _refuse_unless_kept(settled: Settled, data: DataSettings, entry: str, problem: str, remedy: str) -> None:
    if entry not in data.as_stored:
        raise InputError(f"{problem} {remedy} To use the files as they are, set `data.as_stored: [{entry}]`.")
    settled.cautions.append(f"{problem} They were used as they are (`data.as_stored`).")


def _settle_maxshield(settled: Settled, data: DataSettings) -> None:
    if raw := [each.name for each, header in settled.headers.items() if topics.MAXSHIELD in header.statements]:
        problem = f"{listing(raw, 3)}: raw MaxShield data, whose fields the active shielding distorts."
        remedy = "Run MaxFilter or `mne.preprocessing.maxwell_filter` on them first."
        _refuse_unless_kept(settled, data, "maxshield", problem, remedy)


def _settle_compensation(settled: Settled, data: DataSettings) -> None:
    """Bring everyone to the highest grade that some have and all can reach."""
    files = _files_by_value(settled.headers, topics.COMPENSATION)
    files.pop(_UNSTATED, None)
    if len(files) < 2 or data.compensation is not None:
        return
    stating = {each: header for each, header in settled.headers.items() if topics.COMPENSATION in header.statements}
    mixings = [header.mixing for header in stating.values()]
    shared = {mixing.stored_grade for mixing in mixings}.intersection(*(mixing.grades for mixing in mixings))
    problem = f"The recordings differ in gradient compensation: {_described(files)}."
    is_known = {f"grade {mixing.grade}" for mixing in mixings} == set(files)  # FieldTrip only names its grade
    if not shared or not is_known or "compensation" in data.as_stored:
        remedy = "Some lack the coefficients or the reference sensors to change it, so save them all at one grade."
        _refuse_unless_kept(settled, data, "compensation", problem, remedy)
        return
    settled.headers |= {each: header.at_grade(max(shared), each.name) for each, header in stating.items()}
    settled.notes.append(f"{problem} All were brought to grade {max(shared)}; `data.compensation` chooses another.")


def _settle_reference(settled: Settled, data: DataSettings, preprocess: PreprocessSettings) -> None:
    files = _files_by_value(settled.headers, topics.REFERENCE)
    if len(files) < 2 or preprocess.reference or preprocess.laplacian:
        return
    problem = f"The recordings differ in their reference: {_described(files)}."
    remedy = "Give them one with `preprocess.reference`, such as `average`."
    if sum(map(topics.is_definite, files)) > 1:
        _refuse_unless_kept(settled, data, "reference", problem, remedy)
    elif len(set(files) - {_UNSTATED}) > 1 or set(files) & {topics.AVERAGE, topics.CHANGED_LATER}:
        settled.cautions.append(f"{problem} {_DIFFERENCE} {remedy}")


def _compare_filters(settled: Settled, preprocess: PreprocessSettings) -> None:
    """Caution about filters that differ, unless the experiment's own band lies within all of them."""
    low, high = preprocess.band or (None, None)
    for topic, own_edge, narrowest in ((topics.HIGH_PASS, low, max), (topics.LOW_PASS, high, min)):
        files = _files_by_value(settled.headers, topic)
        if len(files) < 2:
            continue
        edge = narrowest(float(value.removesuffix(" Hz")) for value in files if value != _UNSTATED)
        if not own_edge or narrowest(own_edge, edge) != own_edge:
            settled.cautions.append(
                f"The recordings differ in their {topic} filter: {_described(files)}. {_DIFFERENCE} Set "
                f"`preprocess.band` with a {topic} of {edge:g} Hz, or a narrower one."
            )


def _compare_cleaning(settled: Settled, topic: str) -> None:
    files = _files_by_value(settled.headers, topic)
    if len(files) > 1:
        settled.cautions.append(
            f"The recordings differ in their {topic}: {_described(files)}. {_DIFFERENCE} Process them all alike."
        )


def settle_statements(
    headers: dict[Recording, Header], data: DataSettings, preprocess: PreprocessSettings, decoded_types: Collection[str]
) -> Settled:
    """Make recordings that one model sees equal in what their headers state, or else caution or refuse."""
    settled = Settled(dict(headers))
    if _MEG & set(decoded_types):
        _settle_maxshield(settled, data)
        _settle_compensation(settled, data)
        _compare_cleaning(settled, topics.MAXWELL_FILTER)
    if _ELECTRODES & set(decoded_types):
        _settle_reference(settled, data, preprocess)
    _compare_cleaning(settled, topics.PROJECTORS)
    _compare_filters(settled, preprocess)
    return settled


def shared_statements(headers: list[Header]) -> dict[str, str]:
    """Gather what all recordings of a model state alike, of the topics that a new recording must match."""
    first, *others = [header.statements for header in headers]
    compared = [topic for topic in _COMPARED_WITH_TRAINING if topic in first]
    return {topic: first[topic] for topic in compared if all(own.get(topic) == first[topic] for own in others)}


def differences_from_training(
    header: Header, name: str, in_training: dict[str, str], preprocess: PreprocessSettings
) -> list[str]:
    """Caution where a new recording states something else than those that a model was trained on."""
    is_rereferenced = bool(preprocess.reference or preprocess.laplacian)
    return [
        f"{name} differs from the model's training in its {topic}: {header.statements.get(topic, _UNSTATED)}, against "
        f"{value}. Predictions may suffer; process it as the training recordings were."
        for topic, value in in_training.items()
        if header.statements.get(topic) != value and not (topic == topics.REFERENCE and is_rereferenced)
    ]
