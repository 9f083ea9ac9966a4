"""A methods paragraph, written from the settings."""

from typing import Any

import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import listing
from ...data.settings import PreprocessSettings
from ..config.options import options_of, plain
from ..config.registry import types_of
from ..config.space import choice_label
from ..evaluation.plan import Plan
from .page import Chapter

_DESCRIPTIONS = {
    "band_power": "band power",
    "log_variance": "log variance",
    "waveform": "the binned waveform",
    "csp": "common spatial patterns (Ramoser et al. 2000)",
    "tangent_space": "covariances in the Riemannian tangent space (Barachant et al. 2012)",
    "emd": "empirical mode decomposition (Huang et al. 1998)",
    "time_frequency": "Morlet wavelet features",
    "source_power": "source power in the Desikan-Killiany atlas (Desikan et al. 2006)",
    "source_amplitude": "beamformed wavelet amplitude (Smith et al. 2014)",
    "ica_region": "wavelet features of an ICA-defined cortical region (Edelman et al. 2016)",
    "raw": "the raw trials",
    "svm": "a support vector machine (Chang and Lin 2011)",
    "gaussian_process": "a softmax Gaussian process with the Laplace approximation (Rasmussen and Williams 2006)",
    "mahalanobis": "the least Mahalanobis distance (Edelman et al. 2016)",
    "lda": "shrinkage linear discriminant analysis (Ledoit and Wolf 2004)",
    "logistic": "L2-penalised logistic regression",
    "mlp": "a multilayer perceptron",
    "eegnet": "EEGNet (Lawhern et al. 2018)",
    "eegnet_fast": "a variant of EEGNet (Lawhern et al. 2018) that mixes channels before filtering in time",
    "shallow_convnet": "a shallow convolutional network (Schirrmeister et al. 2017)",
}
_SCHEMES = {
    "leave_one_subject_out": "leave-one-subject-out cross-validation",
    "subject_kfold": "{folds} folds of whole people",
    "leave_one_session_out": "leaving out one session at a time within each person",
    "leave_one_run_out": "leaving out one run at a time within each person",
    "within_subject": "up to {folds} folds of consecutive trials within each person",
}


def _component(kind: str, spec: dict[str, Any]) -> str:
    name = str(spec["type"])
    if name == "join":
        text = "the join of " + " and ".join(_component(kind, part) for part in spec["parts"].values())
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
            text += ", aligned within each person without labels"
        if rank := spec.get("rank"):
            text += f", reduced to {rank['n_features']} for each class by Mahalanobis ranking (Edelman et al. 2016)"
        if kernel := spec.get("kernel"):
            text += f", as a centred and normalised {kernel['type']} kernel"
    return text


def _preprocessing(settings: PreprocessSettings) -> str:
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
        f"{passed} (zero-phase {settings.filter.upper()})": low or high,
        f"resampled to {settings.resample or 0:g} Hz": settings.resample,
        f"re-referenced to {listing(settings.reference or [])}": settings.reference,
        "cleaned of heartbeat components by ICA": settings.cardiac_ica,
        "detrended": settings.detrend,
        f"screened against the limits {choice_label(limits)} (amplitudes in V or T)": limits,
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
    people = "people" if len(cohort.people) > 1 else "person"
    return (
        f"We analysed {n_samples} {samples} ({span}; classes {listing(cohort.classes)}) of {len(cohort.people)} "
        f"{people}, on {channels}, read with MNE-Python (Gramfort et al. 2013). {_preprocessing(person.preprocess)}"
    )


def methods_chapter(plan: Plan, searched: bool, summary: pd.DataFrame) -> Chapter:
    document = plan.experiment.resolved()
    evaluation = plan.experiment.settings.evaluation
    features = "; ".join(_component("feature", spec) for spec in document["features"].values())
    decoders = "; ".join(_component("decoder", spec) for spec in document["decoders"].values())
    scheme = _SCHEMES[evaluation.scheme].format(folds=evaluation.folds)
    n_samples = sum(len(fold_set.table) for fold_set in plan.fold_sets)
    sentences = [
        data_sentences(plan.cohort, n_samples),
        f"Features were {features}. They were classified by {decoders}.",
    ]
    if searched:
        sentences.append(
            "These are the settings that a search with Optuna (Akiba et al. 2019) chose on all people; the reported "
            "score comes from repeating the search without the people being scored."
        )
    sentences.append(
        f"Balanced accuracy was estimated by {scheme}, with every fitted step repeated inside each fold, and averaged "
        "over people with a 95% t interval."
    )
    sentences.append("Chance is given with its adjusted Wald interval (Müller-Putz et al. 2008).")
    if evaluation.permutations and not searched:
        sentences.append(
            f"Labels were shuffled {evaluation.permutations} times within each person, and p-values were corrected "
            "over pipelines by the maximum statistic (Nichols and Holmes 2002)."
        )
    if len(summary) > 1:
        test = summary["test_against_best"].iloc[0]
        sentences.append(f"Pipelines were compared by {test} tests over people with Holm's correction (Holm 1979).")
    if evaluation.explain != "none":
        sentences.append("Linear weights were turned into patterns following Haufe et al. (2014).")
    sentences.append(
        f"The analysis used neurofold and scikit-learn (Pedregosa et al. 2011), with the seed {evaluation.seed}."
    )
    return Chapter("Methods", [" ".join(sentences)])
