"""`init`: a commented experiment file for a folder of recordings."""

import json
import os
import re
import shlex
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

from ...data.cohort.checks.passed_over import SCHEMA_FILE
from ...data.cohort.checks.review import review_recordings
from ...data.errors import InputError, listing
from ...data.finding import template
from ..config.options import plain
from ..config.overrides import Overrides
from ..config.paths import is_path
from ..config.schema import experiment_schema
from ..config.yaml_text import yaml_text
from ..results import Results
from .design.alignment import task_posed_by
from .design.classes import field_values
from .design.marker_words import meaning_of
from .people import files_of_people, left_out_cautions, who_is_who_cautions, who_is_who_notes
from .proposal import Proposal, propose

Place = tuple[str, ...]
_LINE_LENGTH = 116
_BLOCKS = {("data", "events"), ("data", "label"), ("data", "label", "map")}
_BESIDE = {
    ("data", "exclude"): "see `neurofold inspect`",
    ("data", "segment"): "seconds in a trial",
    ("preprocess",): "also: notch, reference, channels, reject",
    ("preprocess", "notch"): "the mains shows in every class",
    ("features",): "each is crossed with each decoder; `align` and `whiten` use a person's unlabelled trials",
    ("decoders",): "`neurofold list` shows all types",
    ("evaluation", "permutations"): "shuffles that test the score; with 0, a t test does",
    ("evaluation", "vote"): "one more row: all pipelines together",
    ("evaluation", "curves"): "[time, generalisation] show when the classes differ",
    ("evaluation", "time_window"): "seconds for each point of those",
}


def _one_line(text: str) -> str:
    """A marker's text may hold anything, and must not end a comment."""
    return "".join(character if character.isprintable() else " " for character in text)


def _marker_comments(proposal: Proposal) -> tuple[list[str], dict[Place, str]]:
    choice = proposal.classes
    counts = Counter(marker.text for header in proposal.contents.headers.values() for marker in header.markers)
    beside: dict[Place, str] = {}
    for text, count in counts.items():
        meaning = f"; the standard code for {meaning_of(text)}" if meaning_of(text) != text else ""
        beside["data", "events", text] = f"{count} times{meaning}"
    others = [f"{text} ({role}, {counts[text]})" for text, role in choice.marker_roles.items() if role != "class"]
    above = [
        "Marker: class. Where a marker's meaning depends on the file, write a list of {where: {run: [1]}, map: {}}."
    ]
    return above + [f"Other markers: {listing(others, 30)}."] * bool(others), beside


def _comments(proposal: Proposal) -> tuple[dict[Place, list[str]], dict[Place, str]]:
    """Those above a key, and those beside it."""
    contents = proposal.contents
    choice = proposal.classes
    people = listing(dict.fromkeys(each.subject for each in contents.headers), 8)
    doubts = [line.strip() for text in who_is_who_cautions(contents) for line in text.split("\n")]
    fields = [f"{name} ({listing(values, 6)})" for name, values in field_values(list(contents.headers)).items()]
    selectable = [f"`select` keeps only some files, by: {'; '.join(fields)}."] if fields else []
    on_markers, beside = _marker_comments(proposal)
    above: dict[Place, list[str]] = {
        ("data", "path"): [f"Check that these are different people: {people}.", *doubts, *selectable],
        ("data", "events"): on_markers + choice.cautions,
        ("data", "label"): [
            "The class comes from the path, a file or a table of people. `map` renames it.",
            *choice.cautions,
        ],
        ("preprocess",): [paradigm_sentence(proposal)],
    }
    if "select" in contents.found:
        beside["data", "select"] = "the other versions seem to be processed copies"
    above["features",] = list(proposal.left_out)
    if proposal.flicker:
        above["features",].append(proposal.flicker.sentences())
    rates_differ = len({round(header.sfreq, 4) for header in contents.headers.values()}) > 1
    beside["preprocess", "resample"] = "the files differ in rate" if rates_differ else "Hz; enough for the band"
    if choice.open_key:
        above["data", choice.open_key] = ["FILL IN: the files do not say what the classes are.", *choice.choices]
    if choice.timing and not contents.data.window:
        beside["data", "window"] = f"seconds from the marker; {choice.timing.reason}"
    if not proposal.trials.empty and not task_posed_by(proposal.trials, contents.data).allows("alignment"):
        beside["features",] = "each is crossed with each decoder; with one target for each person, none may be aligned"
    return above, _BESIDE | beside


def _relative(path: str, folder: Path) -> str:
    try:
        nearby = os.path.relpath(path, template.escape(str(folder)))
    except ValueError:  # on another drive
        return path
    return Path(path if nearby.startswith(os.path.join("..", "..")) else nearby).as_posix()


def _shown(value: Any, place: Place, folder: Path) -> Any:
    """With paths from the file's folder, and whole numbers without a point."""
    if isinstance(value, dict):
        return {key: _shown(inner, (*place, key), folder) for key, inner in value.items()}
    if isinstance(value, list):
        return [_shown(inner, place, folder) for inner in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return _relative(value, folder) if isinstance(value, str) and is_path(place) else value


def _inline(value: Any) -> str:
    if isinstance(value, str):
        return value if re.fullmatch(r"(?!(?i:null)$)[A-Za-z]\w*", value) else yaml_text([value], inline=True)[1:-1]
    return yaml_text(value, inline=True)


def _lines(node: Any, outer: Place, above: dict[Place, list[str]], beside: dict[Place, str]) -> list[str]:
    indent = "  " * len(outer)
    lines = []
    for key, value in node.items():
        place = (*outer, key)
        lines += [""] if lines and not outer else []
        for comment in above.get(place, []):
            wrapped = (
                [comment]
                if "--set" in comment[:200] and "data.path" in comment
                else textwrap.wrap(comment, _LINE_LENGTH - len(indent))
            )
            lines += [f"{indent}# {_one_line(line)}" for line in wrapped]
        is_nested = isinstance(value, dict) and bool(value) and (not outer or place in _BLOCKS)
        is_rule_list = place in _BLOCKS and isinstance(value, list) and all(isinstance(each, dict) for each in value)
        text = "" if is_nested or is_rule_list or value is None else f" {_inline(value)}"
        remark = f"    # {_one_line(beside[place])}" if place in beside else ""
        lines.append(f"{indent}{_inline(key)}:{text}{remark}")
        if is_nested:
            lines += _lines(value, place, above, beside)
        elif is_rule_list:
            lines += [f"{indent}  - {_inline(rule)}" for rule in value or []]
    return lines


def paradigm_sentence(proposal: Proposal) -> str:
    name = proposal.paradigm.name
    if not proposal.paradigm.reason:
        return f"The band, window and pipelines are a start for {name}."
    return f"The paradigm was guessed to be {name}, since {proposal.paradigm.reason}. `init --paradigm` overrides this."


def summary_of(proposal: Proposal) -> Results:
    """What was decided, and what was not."""
    contents = proposal.contents
    review = review_recordings(contents.headers, contents.data)
    lines = [files_of_people(contents), paradigm_sentence(proposal)]
    if not proposal.trials.empty:
        counts = proposal.trials.query("dropped == ''")["label"].value_counts().sort_index()
        data = proposal.document["data"]
        cut = "; ".join(
            f"{key} {_inline(_shown(plain(data[key]), (), Path()))} s" for key in ("window", "segment") if key in data
        )
        lines.append(
            f"Trials: {listing(f'{count} of {label}' for label, count in counts.items())}{f' ({cut})' if cut else ''}."
        )
        lines += task_posed_by(proposal.trials, contents.data).design_sentences(proposal.trials)
    if proposal.flicker:
        lines.append(proposal.flicker.sentences())
    lines += proposal.left_out
    if others := [
        f"{text} ({role})" for text, role in proposal.classes.marker_roles.items() if role not in ("class", "cue")
    ]:
        lines.append(f"Markers that are not classes: {listing(others)}.")
    cautions = [*who_is_who_cautions(contents), *left_out_cautions(contents), *review.cautions, *proposal.cautions]
    passed_over = proposal.passed_over()
    cautions += contents.cautions + passed_over.cautions
    notes = [*who_is_who_notes(contents), *contents.notes, *review.notes, *passed_over.notes]
    return Results("\n".join(lines), {}, warnings=cautions, notes=notes)


def next_step(proposal: Proposal, out: Path) -> str:
    command = f"neurofold run {shlex.quote(str(out))}"
    if key := proposal.classes.open_key:
        choices = "".join(f"\n  {choice}" for choice in proposal.classes.choices)
        return (
            f"The files do not say what the classes are. Give one of these to `init` or `run`:{choices}\n"
            f"Wrote {out}. Add one, or write `data.{key}` at FILL IN. Then: {command}"
        )
    return f"Wrote {out}. {'Mend it' if proposal.obstacle else 'Check its people, classes and window'}, then: {command}"


def write_start(
    path: str | Path,
    out: str | Path,
    *,
    sfreq: float | None,
    paradigm: str | None,
    overrides: Overrides | None,
    grid: str = "start",
) -> tuple[Path, Proposal]:
    out = Path(os.path.abspath(Path(out).expanduser()))
    if out.exists():
        raise InputError(f"{out} exists already, and is left as it is. Name a new file with `--out`.")
    proposal = propose(path, sfreq, overrides, paradigm, read_trials=True, grid=grid)
    document = _shown(plain(proposal.document), (), out.parent)
    lines = [f"# yaml-language-server: $schema={SCHEMA_FILE}", *_lines(document, (), *_comments(proposal))]
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text("\n".join(lines) + "\n", "utf-8")
    out.with_name(SCHEMA_FILE).write_text(json.dumps(experiment_schema(), indent=1), "utf-8")
    return out, proposal


def init(
    path: str | Path,
    out: str | Path = "experiment.yaml",
    sfreq: float | None = None,
    *,
    paradigm: str | None = None,
    overrides: Overrides | None = None,
    grid: str = "start",
) -> Path:
    """Write an experiment file for your recordings, and the schema that editors check it with.

    People, classes and window are worked out as ``inspect`` shows them, and each doubt is a comment in the file. Where
    the files do not say what the classes are, that one key is marked FILL IN, with the choices.

    Parameters
    ----------
    path : str or Path
        A recording, a folder of them, or a BIDS root.
    out : str or Path, default "experiment.yaml"
        The file to write. It must be new.
    sfreq : float, optional
        The sampling rate in Hz of arrays and tables that state none.
    paradigm : {"imagery", "erp", "ssvep", "rest"}, optional
        Decides the band, window and pipelines. By default it is guessed, and the file says why.
    overrides : mapping or list of str, optional
        Keys to write, as ``{"data.select.run": [4, 8]}``. What is worked out follows them.
    grid : {"start", "full"}, default "start"
        A few pipelines that suit the paradigm, or every kind of feature by every kind of decoder. What the recordings
        cannot give is left out, and the file says why.

    Returns
    -------
    Path
        The file.

    Raises
    ------
    InputError
        If ``out`` exists, nothing there can be read, or a key is not valid.

    Examples
    --------
    >>> import numpy as np
    >>> from pathlib import Path
    >>> from neurofold.experiments import init, load_experiment
    >>> Path("trials").mkdir()
    >>> rng = np.random.default_rng(0)
    >>> for name in ("sub1", "sub2"):
    ...     np.savez(f"trials/{name}.npz", X=rng.normal(size=(10, 3, 400)), y=["left", "right"] * 5, fs=100)
    >>> settings = load_experiment(init("trials", paradigm="imagery")).settings
    >>> settings.data.window, settings.preprocess.band
    ((0.5, 4.0), (4.0, 40.0))
    """
    return write_start(path, out, sfreq=sfreq, paradigm=paradigm, overrides=overrides, grid=grid)[0]
