"""Planning trials whose target is a number: a person's, a trial's, or a channel's over each window."""

import re
from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from ..channels import canonical_name
from ..errors import InputError, choices_hint, listing
from ..finding.recording import Recording
from ..readers.common import Marker
from ..recording.kept_open import signal_of
from ..settings import DataSettings, PreprocessSettings, Target
from .cutting import Cuts, crosses_a_break, cut_trials
from .headers import Header
from .metadata import require_column
from .participants import Participants
from .trial_plan import TrialPlan, gathered, listed_trials, plan_trials

NO_VALUE = "no value of the target"
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_BLOCKS_OF_A_RECORDING = 10


def _numbers(cells: pd.Series, where: str) -> pd.Series:
    """Read cells as numbers, and empty ones as NaN. A word is refused, since it may stand for a value."""
    texts = cells.fillna("").astype(str).str.strip().str.replace("−", "-")
    given = texts[texts != ""]
    if len(words := given[~given.str.fullmatch(_NUMBER)].unique()):
        raise InputError(
            f"`data.target`: {where} holds {listing(map(repr, words), 4)}, which is no number. Write numbers alone, "
            "and leave a missing one empty. For classes, use `data.label`."
        )
    with_comma = given[given.str.contains(",")]
    if len(with_comma) and with_comma.str.fullmatch(_THOUSANDS_OR_DECIMALS).all():
        raise InputError(
            f"`data.target`: in {where}, the comma of '{with_comma.iloc[0]}' may part thousands or decimals. Write "
            "it with no comma."
        )
    return pd.to_numeric(texts.str.replace(",", ".").replace("", np.nan)).astype(float)


def _cuts(headers: dict[Recording, Header], settings: DataSettings, target: Target) -> dict[Recording, Cuts]:
    """Cut trials at the markers that are picked or listed, and else from all that a file holds."""
    if settings.events or target.metadata:
        return {
            each: cut_trials(headers[each], [(marker, target.name) for marker in markers], True, settings)
            for each, markers in listed_trials(headers, settings).items()
            if markers
        }
    cuts = {}
    for recording, header in headers.items():
        if not (header.epoched or settings.segment):
            raise InputError(
                "`data.target` needs trials. Give `data.segment`, their length in seconds, or `data.events` with the "
                "markers to cut them at."
            )
        markers = header.markers if header.epoched else [Marker(0, "")]
        cuts[recording] = cut_trials(header, [(each, target.name) for each in markers], False, settings)
        if not header.epoched:
            # Neighbouring windows are alike, so validation inside a person keeps them together in blocks.
            table = cuts[recording].table
            table["unit"] = np.arange(len(table)) * _BLOCKS_OF_A_RECORDING // len(table)
    return cuts


def _channel_in(header: Header, wanted: str, recording_name: str) -> str:
    for name in (wanted, canonical_name(wanted)):
        if name in header.ch_names:
            return name
    raise InputError(
        f"`data.target.channel`: {recording_name} has no channel '{wanted}'. {choices_hint(wanted, header.ch_names)}"
    )


def _of_channel(recording: Recording, header: Header, cuts: Cuts, settings: DataSettings, target: Target) -> np.ndarray:
    """Average the channel over each trial's time, moved by the lag. It is NaN where that time was not recorded."""
    name = _channel_in(header, str(target.channel), recording.name)
    with mne.use_log_level("error"):
        samples = signal_of(recording, header.key, settings).get_data([header.ch_names.index(name)])
    samples = samples.reshape(-1, header.n_times) * header.scales.get(name, 1.0)
    anchors = cuts.table["anchor"].to_numpy()
    offsets = cuts.table["offset"].to_numpy()
    if header.tmin is None:
        pieces = np.zeros_like(anchors)
        trial_starts = anchors + np.round(offsets * header.sfreq).astype(int)
    else:
        pieces = anchors
        trial_starts = np.round((offsets - header.tmin) * header.sfreq).astype(int)
    starts = trial_starts + round(target.lag * header.sfreq)
    stops = starts + round(cuts.duration * header.sfreq)
    is_recorded = (starts >= 0) & (stops <= header.n_times) & ~crosses_a_break(header, starts, stops, trial_starts)
    values = np.full(len(starts), np.nan)
    for row in np.flatnonzero(is_recorded):
        values[row] = samples[pieces[row], starts[row] : stops[row]].mean()
    return values


def _of_metadata(recording: Recording, header: Header, cuts: Cuts, target: Target) -> np.ndarray:
    heading = require_column(header, str(target.metadata), "data.target.metadata", recording.name)
    cells = pd.Series(header.metadata[heading], dtype=object)
    return _numbers(cells, f"the column '{heading}' of {recording.name}").reindex(cuts.table["row"]).to_numpy()


def _of_people(participants: Participants | None, target: Target) -> pd.Series:
    if participants is None:
        raise InputError("`data.target.column` needs a table of people. Name it with `data.participants`.")
    heading = participants.heading(str(target.column), "data.target.column")
    return _numbers(participants.table[heading], f"the column '{heading}' of {participants.path.name}")


def plan_targets(
    headers: dict[Recording, Header], settings: DataSettings, target: Target, participants: Participants | None
) -> TrialPlan:
    """Plan trials with the column `target`. Those that have no value are dropped, and people with none are named."""
    cuts = _cuts(headers, settings, target)
    by_person = _of_people(participants, target) if target.column else pd.Series()
    valued = {}
    for recording, own in cuts.items():
        header = headers[recording]
        if target.channel:
            values = _of_channel(recording, header, own, settings, target)
        elif target.metadata:
            values = _of_metadata(recording, header, own, target)
        else:
            values = np.full(len(own.table), by_person.get(recording.subject, np.nan))
        if np.isfinite(values).any():
            is_lacking = ~np.isfinite(values) & (own.table["dropped"] == "")
            table = own.table.assign(target=values, dropped=own.table["dropped"].mask(is_lacking, NO_VALUE))
            valued[recording] = replace(own, table=table)
    if cuts and not valued:
        raise InputError(f"`data.target`: no trial has a value of '{target.name}'. Check its name, and any `lag`.")
    lacking = [each for each in cuts if each not in valued]
    left = {each.subject for each in valued}
    named = dict.fromkeys(each.name if each.subject in left else each.subject for each in lacking)
    notes = [f"Left out, with no value of '{target.name}': {listing(named, 30)}."] if lacking else []
    return gathered({each: headers[each] for each in headers if each not in lacking}, valued, [], notes, cautions=[])


def plan_samples(
    headers: dict[Recording, Header], settings: DataSettings, participants: Participants | None
) -> TrialPlan:
    """Plan every trial with what is to be predicted of it: its number if there is a `target`, and else its class."""
    if settings.target:
        return plan_targets(headers, settings, settings.target, participants)
    return plan_trials(headers, settings, participants)


def without_target_channel(
    preprocess: PreprocessSettings, target: Target | None, headers: dict[Recording, Header]
) -> PreprocessSettings:
    """Keep the channel that is predicted out of the features, and out of the reference that enters them."""
    if not (target and target.channel):
        return preprocess
    names = list({_channel_in(header, target.channel, each.name) for each, header in headers.items()})
    if set(names) & {canonical_name(name) for name in preprocess.reference or []}:
        raise InputError(
            f"`preprocess.reference` would mix the target '{target.channel}' into every channel. Choose another."
        )
    return preprocess.model_copy(update={"drop_channels": [*preprocess.drop_channels, *sorted(names)]})
