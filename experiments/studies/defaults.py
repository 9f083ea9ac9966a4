"""A study's published settings, for the sections that the user's file leaves out."""

from typing import Any

from ...data.channels import canonical_name
from ...data.cohort.planning import Survey
from ...data.cohort.shared_channels import usable_channels
from ...data.errors import listing
from ...data.settings import DataSettings, PreprocessSettings
from ...data.signals import Span
from ..config.experiment import Experiment

SECTIONS_FROM_THE_PAPER = ("preprocess", "features", "decoders")


def _suited(published: PreprocessSettings, survey: Survey) -> tuple[dict[str, Any], list[str]]:
    """Without the steps that these recordings cannot take."""
    headers = list(survey.headers.values())
    steps = published.model_dump()
    skipped = []
    sfreq = min(header.sfreq for header in headers)
    shared = set.intersection(*(set(usable_channels(header).items()) for header in headers))
    kinds = {kind for _, kind in shared}
    names = {name for header in headers for name in header.ch_names}
    if high := [each for each in published.notch or [] if each + 1 >= sfreq / 2]:
        steps["notch"] = [each for each in steps["notch"] if each not in high] or None
        skipped.append(f"the notch at {listing(f'{each:g}' for each in high)} Hz")
    if published.band and (published.band[1] or 0) >= sfreq / 2:
        steps["band"] = (published.band[0], None)
        skipped.append(f"the low-pass at {published.band[1]:g} Hz")
    for kind in published.reject.peak_to_peak.keys() - kinds:
        steps["reject"][kind] = None
        skipped.append(f"{kind.upper()} rejection")
    if published.cardiac_ica and not kinds & {"ecg", "mag"}:
        steps["cardiac_ica"] = False
        skipped.append("cardiac ICA")
    if absent := [name for name in published.channels or [] if canonical_name(name) not in names]:
        steps["channels"] = [name for name in steps["channels"] if name not in absent] or None
        skipped.append(f"the channels {listing(absent)}")
    if not skipped:
        return steps, []
    lacking = "; ".join(sorted(skipped))
    return steps, [f"The paper's preprocessing was used, without what these recordings lack: {lacking}."]


def _stored_trials_cover(window: Span, survey: Survey) -> bool:
    start, stop = window
    return all(
        header.tmin is not None and header.tmin <= start and stop <= header.tmin + header.n_times / header.sfreq
        for header in survey.headers.values()
    )


def _timing(data: DataSettings, published: DataSettings, survey: Survey) -> dict[str, Any]:
    """The paper's `window` and `segment`, where the user gives none and the recordings can take them."""
    timing: dict[str, Any] = {}
    if not data.window:
        # Stored trials that are shorter than the paper's are used whole.
        all_stored = all(header.epoched for header in survey.headers.values())
        cut_at_markers = data.events and not all_stored
        if cut_at_markers or _stored_trials_cover(published.window or (0, 0), survey):
            timing["window"] = published.window
    if data.label and not data.segment:
        timing["segment"] = published.segment
    return timing


def completed(experiment: Experiment, preset: Experiment, survey: Survey) -> tuple[Experiment, list[str]]:
    """`preprocess`, `features` and `decoders` are taken whole; `evaluation` key by key."""
    given = experiment.document
    notes = []
    sections = {name: preset.document[name] for name in ("features", "decoders") if not given[name]}
    if "preprocess" not in given:
        sections["preprocess"], notes = _suited(preset.settings.preprocess, survey)
    evaluation = preset.settings.evaluation.model_dump() | experiment.settings.evaluation.model_dump(exclude_unset=True)
    data = experiment.settings.data
    timing = _timing(data, preset.settings.data, survey)
    return experiment.changed(**sections, evaluation=evaluation, data=data.model_dump() | timing), notes
