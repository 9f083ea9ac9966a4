"""The experiment that a folder suggests, with what the user should check in it. `inspect` and `init` share this."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.channels import BRAIN_TYPES
from ...data.cohort.checks.passed_over import PassedOver, find_passed_over
from ...data.cohort.participants import participants_of
from ...data.cohort.planning import Survey, plan_cohort
from ...data.cohort.shared_channels import usable_channels
from ...data.cohort.targets import plan_samples
from ...data.errors import InputError, listing
from ...data.finding.recording import FILE
from ...data.readers.formats import format_of
from ...data.settings import DataSettings
from ..config.experiment import Experiment, read_experiment
from ..config.overrides import Override, Overrides, overridden, read_overrides
from ..evaluation.plan import Plan, plan_from_headers
from .contents import FolderContents, look_into
from .design.alignment import aligned_for, task_posed_by
from .design.class_files import find_class_files
from .design.classes import ClassChoice, choose_classes
from .design.flicker import Flicker, find_flicker
from .design.grid import is_full, with_full_grid, with_vote, without_refused_features
from .design.groups import GroupColumns, group_columns
from .design.numbers import for_a_number
from .design.paradigms import Paradigm, check_paradigm, guess_paradigm
from .design.permutations import cheap_permutations
from .design.starts import (
    SEGMENT_SECONDS,
    band_of,
    flicker_pipelines,
    lower_rate,
    pipelines_of,
    posterior_channels,
    start_of,
    trial_keys,
)

_LONG_SEGMENT_SECONDS = 10
_NUMBERS = {"sfreq", "segment", "tmin", "channel_blocks"}  # which --set gives as text


@dataclass(frozen=True)
class Proposal:
    """``trials`` has the planned trials, unless ``obstacle`` says why `run` would stop."""

    contents: FolderContents
    document: dict[str, Any]
    classes: ClassChoice
    paradigm: Paradigm
    overrides: list[Override]
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    obstacle: str = ""
    flicker: Flicker | None = None
    left_out: list[str] = field(default_factory=list)  # of the grid, with the causes

    @property
    def cautions(self) -> list[str]:
        if not self.obstacle:
            return self.classes.cautions
        stop = f"`run` would stop: {self.obstacle}"
        if keys := self._proposed_keys_in(self.obstacle):
            stop += f" You did not set {listing(keys)}: that is what `init` proposes, and --set replaces it."
        return [*self.classes.cautions, stop]

    def _proposed_keys_in(self, message: str) -> list[str]:
        """List the keys that a message names and that were worked out, not given."""
        if not self.paradigm.name:  # the experiment is the user's own
            return []
        places = dict.fromkeys(re.findall(r"`(\w+)\.(\w+)", message))
        proposed = [(section, key) for section, key in places if key in (self.document.get(section) or {})]
        return [f"`{'.'.join(place)}`" for place in proposed if not any(each.touches(place) for each in self.overrides)]

    def passed_over(self) -> PassedOver:
        """Find the files in the folder that this experiment would not read."""
        folder = self.contents.named_place
        if not folder.is_dir() or format_of(folder):
            return PassedOver()
        data = self.document["data"]
        with_tables = {key: data[key] for key in ("participants", "label") if data.get(key)}
        settings = DataSettings.model_validate(self.contents.data.model_dump(exclude_unset=True) | with_tables)
        return find_passed_over(folder, self.contents.fitting, settings)


def _stated(overrides: list[Override], section: str) -> dict[str, Any]:
    """The section's checked values, for the keys that the user has set."""
    own = [each for each in overrides if each.section == section]
    settings = getattr(read_experiment({}, own).settings, section)
    return settings.model_dump(exclude_unset=True)


def _brain_channels(contents: FolderContents) -> list[str]:
    counts = Counter(
        name
        for header in contents.headers.values()
        for name, kind in usable_channels(header).items()
        if kind in BRAIN_TYPES
    )
    return [name for name, count in counts.items() if count >= len(contents.headers) / 2]


def _data_section(contents: FolderContents, classes: ClassChoice, paradigm: Paradigm) -> dict[str, Any]:
    data = dict(contents.found)
    if contents.refused:
        data["exclude"] = {FILE: [*data.get("exclude", {}).get(FILE, []), *(each.name for each in contents.refused)]}
    timing = trial_keys(paradigm.name, classes.timing)
    if contents.data.window or contents.data.segment:
        timing = {"segment": SEGMENT_SECONDS} if classes.timing is None else {}
    return data | classes.keys | timing


def _scheme(contents: FolderContents) -> str:
    n_people = len({each.subject for each in contents.headers})
    has_own_electrodes = any({"ecog", "seeg"} & set(header.ch_types) for header in contents.headers.values())
    return "leave_one_subject_out" if n_people > 1 and not has_own_electrodes else "within_subject"


def _states_frequencies(overrides: list[Override]) -> bool:
    return any(tuple(map(str.casefold, each.place)) == ("features", "ssvep", "frequencies") for each in overrides)


def _document(
    contents: FolderContents, classes: ClassChoice, paradigm: Paradigm, overrides: list[Override]
) -> dict[str, Any]:
    data = _data_section(contents, classes, paradigm)
    stated = _stated(overrides, "preprocess")
    rates = sorted({round(header.sfreq, 4) for header in contents.headers.values()})
    channels = _brain_channels(contents)
    preprocess: dict[str, Any] = {"band": band_of(paradigm.name, stated.get("resample") or rates[0], len(channels))}
    if len(rates) > 1:
        preprocess["resample"] = rates[0]
    if paradigm.name == "ssvep" and (posterior := posterior_channels(channels)):
        channels = preprocess["channels"] = posterior
    start, stop = contents.data.window or data.get("window", (0, SEGMENT_SECONDS))
    seconds = contents.data.segment or data.get("segment") or stop - start
    edges = zip(stated.get("band") or (None, None), preprocess["band"], strict=True)
    low, high = (given or own for given, own in edges)
    pipelines = pipelines_of(paradigm.name, (low, high), len(channels), seconds, len(classes.names))
    if _states_frequencies(overrides):
        pipelines = flicker_pipelines([])
    evaluation = {"scheme": _scheme(contents), "permutations": 0} | start_of(paradigm.name).evaluation
    passes_all = "band" in stated and not (stated["band"] or (None, None))[1]
    if not passes_all and (rate := lower_rate(paradigm.name, rates[0], high, seconds)):
        preprocess["resample"] = rate
    return {
        "name": contents.place.stem or "experiment",
        "data": data,
        "preprocess": preprocess,
        **pipelines,
        "evaluation": evaluation,
    }


def _with_overrides(document: dict[str, Any], overrides: list[Override], contents: FolderContents) -> dict[str, Any]:
    """What the user selects or excludes is added to what the folder needs."""
    changed = overridden(document, overrides)
    data = changed["data"] | {"path": contents.data.path}
    if select := contents.data.select:
        data["select"] = select
    own_files = document["data"].get("exclude", {}).get(FILE, [])
    files = list(dict.fromkeys([*contents.data.exclude.get(FILE, []), *own_files]))
    if exclude := contents.data.exclude | ({FILE: files} if files else {}):
        data["exclude"] = exclude
    order = list(DataSettings.model_fields)
    data = {key.casefold(): value for key, value in data.items()}
    data |= contents.data.model_dump(include=_NUMBERS, exclude_unset=True, exclude_none=True)
    return changed | {"data": dict(sorted(data.items(), key=lambda item: order.index(item[0])))}


def _for_the_design(
    document: dict[str, Any], overrides: list[Override], contents: FolderContents, groups: GroupColumns
) -> dict[str, Any]:
    """With the alignment that the classes allow. People who each have one class get their table, and long segments."""
    data = DataSettings.model_validate(_with_overrides(document, overrides, contents)["data"])
    cuts = plan_samples(contents.headers, data, participants_of(list(contents.headers), data)).cuts
    trials = pd.concat([own.assign(subject=each.subject, session=each.session) for each, own in cuts.items()])
    task = task_posed_by(trials, data)
    document = document | {"features": aligned_for(document["features"], trials, task)}
    if task.allows("alignment"):
        return document
    shortest = min(header.n_samples / header.sfreq for each, header in contents.headers.items() if each in cuts)
    is_cut_whole = "segment" in document["data"] and not (data.events or data.window)
    segment = {"segment": _LONG_SEGMENT_SECONDS} if is_cut_whole and shortest >= 4 * _LONG_SEGMENT_SECONDS else {}
    return document | {"data": document["data"] | groups.keys | segment}


def _trials_of(plan: Plan) -> pd.DataFrame:
    return pd.concat([person.planned for person in plan.cohort.people], ignore_index=True)


def planned_trials(experiment: Experiment, contents: FolderContents) -> pd.DataFrame:
    return _trials_of(plan_from_headers(experiment, Survey(contents.headers, [])))


def _with_own_pipelines(document: dict[str, Any], overrides: list[Override], contents: FolderContents) -> Experiment:
    """Apply all that the user has set, but for features and decoders."""
    of_trials = [each for each in overrides if each.section not in ("features", "decoders")]
    return read_experiment(_with_overrides(document, of_trials, contents), [])


def _with_grid(
    document: dict[str, Any], overrides: list[Override], contents: FolderContents
) -> tuple[dict[str, Any], list[str]]:
    settings = _with_own_pipelines(document, overrides, contents).settings
    edges = zip(settings.preprocess.band or (None, None), document["preprocess"]["band"], strict=True)
    low, high = (given or own for given, own in edges)
    n_channels = len(document["preprocess"].get("channels") or _brain_channels(contents))
    return with_full_grid(document, (low, high), n_channels)


def _flicker_in(document: dict[str, Any], overrides: list[Override], contents: FolderContents) -> Flicker:
    settings = _with_own_pipelines(document, overrides, contents).settings
    survey = Survey(contents.headers, [])
    cohort = plan_cohort(survey, settings.data, settings.preprocess, settings.evaluation.within_people)
    low, high = settings.preprocess.band or (None, None)
    return find_flicker(cohort.people, cohort.classes, (low or 0, high or 0.4 * cohort.people[0].layout.sfreq))


def _for_flicker(document: dict[str, Any], flicker: Flicker) -> dict[str, Any]:
    if not flicker.frequencies:
        return document
    notch = {"notch": flicker.mains} if flicker.mains else {}
    return document | {"preprocess": document["preprocess"] | notch} | flicker_pipelines(flicker.frequencies)


def _contents(path: str | Path, given: list[Override], has_rate_flag: bool) -> FolderContents:
    data = DataSettings.model_validate(_stated(given, "data"))
    try:
        return look_into(path, data)
    except InputError as error:
        if not has_rate_flag or "`data.sfreq` is" not in str(error):
            raise
        raise InputError(str(error).replace("`data.sfreq`", "`--sfreq`")) from None


def propose(
    path: str | Path,
    sfreq: float | None,
    overrides: Overrides | None,
    paradigm: str | None = None,
    *,
    read_trials: bool = False,
    grid: str = "start",
) -> Proposal:
    """Without ``read_trials``, only headers are read, and no rate of flicker is looked for."""
    wants_full_grid = is_full(grid)
    stated_paradigm = check_paradigm(paradigm) if paradigm else None
    given = read_overrides({"data.sfreq": sfreq} if sfreq else None) + read_overrides(overrides)
    contents = _contents(path, given, has_rate_flag=bool(sfreq))
    groups = group_columns(contents.place, list(contents.headers), contents.data)
    class_files = []
    if not (contents.data.events or contents.data.label or contents.data.target):
        class_files = find_class_files(contents.place, list(contents.headers), contents.data)
    named = stated_paradigm.name if stated_paradigm else ""
    classes = choose_classes(contents.headers, contents.data, groups, class_files, named)
    chosen = stated_paradigm or guess_paradigm(classes.timing, classes.names, _brain_channels(contents))
    document = _document(contents, classes, chosen, given)
    if contents.data.target:
        document = for_a_number(document)
    flicker = None
    if read_trials and chosen.name == "ssvep" and not (classes.open_key or _states_frequencies(given)):
        with suppress(InputError):  # planning the trials below says why
            flicker = _flicker_in(document, given, contents)
            document = _for_flicker(document, flicker)
    left_out = []
    if wants_full_grid:
        document, left_out = _with_grid(document, given, contents)
    with suppress(InputError):  # planning the trials below says why
        document = _for_the_design(document, given, contents, groups)
    if wants_full_grid:
        document, refused = without_refused_features(
            document, lambda each: planned_trials(_with_own_pipelines(each, given, contents), contents)
        )
        left_out += refused
    document = with_vote(document)
    read_experiment(document, given)  # a mistake in what was set is the user's to mend, before anything is written
    document = _with_overrides(document, given, contents)
    known = {"contents": contents, "document": document, "classes": classes, "paradigm": chosen, "overrides": given}
    known["left_out"] = left_out
    if classes.open_key:
        return Proposal(**known)
    try:
        plan = plan_from_headers(read_experiment(document, []), Survey(contents.headers, []))
    except InputError as error:
        return Proposal(**known, obstacle=str(error), flicker=flicker)
    if "permutations" not in _stated(given, "evaluation"):
        known["document"] = document | {
            "evaluation": document["evaluation"] | {"permutations": cheap_permutations(plan)}
        }
    return Proposal(**known, trials=_trials_of(plan), flicker=flicker)
