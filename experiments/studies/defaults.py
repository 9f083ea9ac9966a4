"""A study's published settings, for the sections that the user's file leaves out."""

from typing import Any

from ...data.channels import canonical_name
from ...data.cohort.planning import Survey
from ...data.cohort.shared_channels import usable_channels
from ...data.errors import listing
from ...data.settings import PreprocessSettings
from ..config.experiment import Experiment


def _suited(published: PreprocessSettings, survey: Survey) -> tuple[dict[str, Any], list[str]]:
    """Without the steps that these recordings cannot take."""
    headers, steps, skipped = list(survey.headers.values()), published.model_dump(), []
    sfreq = min(header.sfreq for header in headers)
    shared = set.intersection(*(set(usable_channels(header).items()) for header in headers))
    kinds, names = {kind for _, kind in shared}, {name for header in headers for name in header.ch_names}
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
    return steps, [
        f"The paper's preprocessing was used, without what these recordings lack: {'; '.join(sorted(skipped))}."
    ] * bool(skipped)


def completed(experiment: Experiment, preset: Experiment, survey: Survey) -> tuple[Experiment, list[str]]:
    """`preprocess`, `features` and `decoders` are taken whole; `evaluation` key by key."""
    given, notes = experiment.document, []
    sections = {name: preset.document[name] for name in ("features", "decoders") if not given[name]}
    if "preprocess" not in given:
        sections["preprocess"], notes = _suited(preset.settings.preprocess, survey)
    evaluation = preset.settings.evaluation.model_dump() | experiment.settings.evaluation.model_dump(exclude_unset=True)
    data, published = experiment.settings.data, preset.settings.data
    timing = {"window": published.window} if data.events and not data.window else {}
    headers, wanted = survey.headers.values(), published.window or (0, 0)
    if not data.window and all(
        each.tmin is not None and each.tmin <= wanted[0] and wanted[1] <= each.tmin + each.n_times / each.sfreq
        for each in headers
    ):
        timing = {"window": published.window}
    elif all(each.epoched for each in headers):
        timing = {}  # stored trials that are shorter than the paper's are used whole
    timing |= {"segment": published.segment} if data.label and not data.segment else {}
    return experiment.changed(**sections, evaluation=evaluation, data=data.model_dump() | timing), notes
