"""A methods paragraph, written from what ran."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ....data.cohort.person import Person
from ....data.cohort.planning import Cohort
from ....data.errors import listing
from ...checks.eye_removal import IN_THE_FITTED_BAND, removal_text
from ...config.options import options_of, plain
from ...config.registry import types_of
from ...config.space import choice_label
from ...evaluation.plan import Plan
from ...folds import SIDES, people_in
from ...statistics.verdict import NO_TEST, PERMUTATION_TEST
from ..page import Chapter

_DESCRIPTIONS = {
    "band_power": "band power",
    "log_variance": "log variance",
    "waveform": "the binned waveform",
    "csp": "common spatial patterns (Ramoser et al. 2000)",
    "tangent_space": "covariances in the Riemannian tangent space (Barachant et al. 2012)",
    "xdawn": "xDAWN (Rivet et al. 2009; as covariances in the tangent space, Barachant 2014)",
    "ssvep": "filter-bank canonical correlation (Chen et al. 2015)",
    "emd": "empirical mode decomposition (Huang et al. 1998)",
    "time_frequency": "Morlet wavelet features",
    "connectivity": "connectivity between the channels' analytic signals",
    "complexity": "measures of complexity",
    "aperiodic": "the spectrum's aperiodic offset and exponent, and band power above them (after Donoghue et al. 2020)",
    "source_power": "source power in the Desikan-Killiany atlas (Desikan et al. 2006)",
    "source_amplitude": "beamformed wavelet amplitude (Smith et al. 2014)",
    "ica_region": "wavelet features of an ICA-defined cortical region (Edelman et al. 2016)",
    "raw": "the raw trials",
    "svm": "a support vector machine (Chang and Lin 2011)",
    "gaussian_process": "a softmax Gaussian process with the Laplace approximation (Rasmussen and Williams 2006)",
    "mahalanobis": "the least Mahalanobis distance (Edelman et al. 2016)",
    "lda": "shrinkage linear discriminant analysis (Ledoit and Wolf 2004)",
    "logistic": "L2-penalised logistic regression",
    "ridge": "ridge regression on class indicators (Hoerl and Kennard 1970)",
    "mdm": "the minimum distance to the Riemannian mean (Barachant et al. 2012)",
    "mlp": "a multilayer perceptron",
    "eegnet": "EEGNet (Lawhern et al. 2018)",
    "eegnet_fast": "a variant of EEGNet (Lawhern et al. 2018) that mixes channels before filtering in time",
    "shallow_convnet": "a shallow convolutional network (Schirrmeister et al. 2017)",
}


def _component(kind: str, spec: dict[str, Any], averaged: bool = False) -> str:
    name = str(spec["type"])
    if name == "join":
        text = "the join of " + " and ".join(_component(kind, part, averaged) for part in spec["parts"].values())
    elif name in _DESCRIPTIONS:
        options = options_of(types_of(kind)[name])
        changed = [
            f"{key} {choice_label(spec[key])}" for key, option in options.items() if spec[key] != plain(option.default)
        ]
        text = _DESCRIPTIONS[name] + (f" with {', '.join(changed)}" if changed else "")
    else:
        text = f"the plug-in {name}"
    if kind == "feature":
        if spec.get("align"):
            basis = "by their class averages" if averaged else "without labels"
            unit = "person" if spec["align"] == "subject" else spec["align"]
            text += f", aligned within each {unit} {basis}"
        if rank := spec.get("rank"):
            count = "a number chosen in each fold" if rank["n_features"] == "auto" else rank["n_features"]
            text += f", reduced to {count} for each class by Mahalanobis ranking (Edelman et al. 2016)"
            if rank["shrinkage"]:
                text += f" on covariances shrunk by {rank['shrinkage']:g}"
        if kernel := spec.get("kernel"):
            text += f", as a centred and normalised {kernel['type']} kernel"
    return text


def _baseline_text(person: Person) -> str:
    first, last = person.preprocess.baseline or (None, None)
    start, stop = person.layout.span
    origin = "each segment's start" if person.data.segment else "the marker"
    span = f"{start if first is None else first:g} to {stop if last is None else last:g} s"
    return f"baseline-corrected by the mean of {span} from {origin}"


_PHASES = {"zero": "zero-phase", "forward": "forward-only"}


def _eye_sentence(people: list[Person]) -> str:
    method = people[0].preprocess.eyes
    if not method:
        return ""
    paper = "Croft and Barry 2000" if method == "regress" else "Jung et al. 2000; Picard, Ablin et al. 2018"
    return (
        f" Eye activity was removed by {removal_text(people)}, fitted {IN_THE_FITTED_BAND} on all trials of each "
        f"person without their labels ({paper})."
    )


def _preprocessing(person: Person) -> str:
    settings = person.preprocess
    low, high = settings.band or (None, None)
    if low and high:
        passed = f"band-pass filtered at {low:g}-{high:g} Hz"
    elif low:
        passed = f"high-pass filtered at {low:g} Hz"
    else:
        passed = f"low-pass filtered at {high or 0:g} Hz"
    limits = {
        name: value if value is True else f"{value:g}" for name, value in settings.reject.model_dump().items() if value
    }
    steps = {
        f"notch filtered at {listing(f'{each:g}' for each in settings.notch or [])} Hz": settings.notch,
        f"{passed} ({_PHASES[settings.phase]} {settings.filter.upper()})": low or high,
        f"resampled to {settings.resample or 0:g} Hz": settings.resample,
        "cleaned of eye activity": settings.eyes,
        f"re-referenced to {listing(settings.reference or [])}": settings.reference,
        "cleaned of heartbeat components by ICA": settings.cardiac_ica,
        "detrended": settings.detrend,
        f"screened against the limits {choice_label(limits)} (amplitudes in V or T)": limits,
        _baseline_text(person): settings.baseline,
        "transformed by a surface Laplacian": settings.laplacian,
    }
    done = [text for text, used in steps.items() if used]
    return f"Signals were {', '.join(done)}." if done else "Signals were not filtered."


def data_sentences(cohort: Cohort, n_samples: int) -> str:
    person = cohort.people[0]
    counts = sorted({len(each.layout.ch_names) for each in cohort.people})
    if len(counts) > 1:
        channels = f"{counts[0]} to {counts[-1]} channels"
    elif counts[0] > 1:
        channels = f"{counts[0]} channels"
    else:
        channels = f"{counts[0]} channel"
    if person.data.segment:
        span = f"segments of {person.data.segment:g} s"
    else:
        start, stop = person.layout.span
        span = f"{start:g} to {stop:g} s from the marker"
    samples = "class averages" if person.preprocess.average else "trials"
    if cohort.simulated:
        samples = f"simulated {samples}"
    averaging = ""
    if person.preprocess.average:
        averaging = " Within each person and session, every class was averaged over the same number of trials."
    people = "people" if len(cohort.people) > 1 else "person"
    return (
        f"We analysed {n_samples} {samples} ({span}; classes {listing(cohort.classes)}) of {len(cohort.people)} "
        f"{people}, on {channels}, read with MNE-Python (Gramfort et al. 2013). {_preprocessing(person)}"
        f"{_eye_sentence(cohort.people)}{averaging}"
    )


def _pipeline_sentences(plan: Plan, searched: bool, summary: pd.DataFrame) -> list[str]:
    """Only what has a score. After a search, the plan holds just the chosen pipeline."""
    document = plan.experiment.resolved()
    averaged = plan.experiment.settings.preprocess.average
    features = document["features"] if searched else summary["features"].unique()
    decoders = document["decoders"] if searched else summary["decoder"].unique()
    feature_texts = [
        _component("feature", spec, averaged) for name, spec in document["features"].items() if name in features
    ]
    decoder_texts = [_component("decoder", spec) for name, spec in document["decoders"].items() if name in decoders]
    sentences = [f"Features were {'; '.join(feature_texts)}. They were classified by {'; '.join(decoder_texts)}."]
    if len(summary) < len(feature_texts) * len(decoder_texts):
        sentences.append(f"Of their combinations, {len(summary)} were scored.")
    if searched:
        sentences.append("These are the settings that a search with Optuna (Akiba et al. 2019) chose on all people.")
        if len(summary) > 1:
            sentences.append(f"They belong to the first in rank of {len(summary)} pipelines, each with its own search.")
    return sentences


def _score_sentences(plan: Plan, searched: bool, first: pd.Series) -> list[str]:
    evaluation = plan.experiment.settings.evaluation
    scheme = plan.scheme.description(plan.task)
    metric = plan.task.metric
    estimate = f"{metric.label} was estimated by {scheme}, with every fitted step repeated inside each fold."
    if searched:
        estimate = (
            f"Settings were compared by {scheme}, with every fitted step repeated inside each fold. The reported "
            f"{metric.words} comes from repeating the search {first['outer_folds']} times, each time without the "
            "people being scored."
        )
    for verb, where in (("trained", evaluation.train_where), ("were scored", evaluation.test_where)):
        if where:
            limits = " and ".join(f"{name} {' or '.join(values)}" for name, values in where.items())
            estimate += f" Only recordings with {limits} {verb}."
    if evaluation.causal:
        estimate += (
            " Each decision used earlier samples only: filters ran forward, and whatever was taken from the held-out "
            "person's unlabelled trials was a running mean that started from the training people's."
        )
    return [estimate, *plan.task.interval_sentences(first)]


def _test_sentences(plan: Plan, summary: pd.DataFrame) -> list[str]:
    first = summary.iloc[0]
    test = first["test_above_chance"]
    several = len(summary) > 1
    if test == NO_TEST:
        sentences = ["The score was not tested against chance, since the folds split blocks of one class."]
    elif test == PERMUTATION_TEST:
        count = plan.experiment.settings.evaluation.permutations
        sentences = [f"To test against chance, labels were shuffled {count} times {plan.task.wording.shuffled}."]
        if several:
            sentences.append(
                "P-values were corrected over pipelines by the maximum statistic (Nichols and Holmes 2002)."
            )
    else:
        sentences = [
            f"The score was tested against chance by a one-sided {test}, whose variance allows for unequal classes, "
            "dependent trials and the training data that folds share."
        ]
        if several:
            sentences.append("P-values were corrected for the effective number of pipelines (Šidák 1967).")
        if first["note_above_chance"]:
            sentences.append(first["note_above_chance"])
    if summary["p_against_best"].notna().any():
        sentences.append(
            f"Pipelines were compared by {first['test_against_best']} tests over people with Holm's correction "
            "(Holm 1979)."
        )
    return sentences


def methods_chapter(plan: Plan, summary: pd.DataFrame) -> Chapter:
    """``summary`` is that of checked results, and so records which search, tests and explanations ran."""
    searched = "outer_folds" in summary
    scored = replace(plan.cohort, people=people_in(plan.fold_sets))
    n_samples = sum(int(fold_set.table[SIDES].any(axis=1).sum()) for fold_set in plan.fold_sets)
    sentences = [
        data_sentences(scored, n_samples),
        *_pipeline_sentences(plan, searched, summary),
        *_score_sentences(plan, searched, summary.iloc[0]),
        *_test_sentences(plan, summary),
    ]
    explanations = set(summary["explained_by"])
    if "weights" in explanations:
        sentences.append("Linear weights were turned into patterns following Haufe et al. (2014).")
    if "importance" in explanations:
        sentences.append("Importance was measured as the fall in held-out score when a channel or band was shuffled.")
    seed = plan.experiment.settings.evaluation.seed
    sentences.append(f"The analysis used neurofold and scikit-learn (Pedregosa et al. 2011), with the seed {seed}.")
    return Chapter("Methods", [" ".join(sentences)])
