"""What the signal adds: the best pipeline on the covariates alone, on the signal alone, and on both."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.errors import InputError, listing
from ...features import Feature, Joined, Kernel
from ...features.covariates import Covariates
from ..config.pairing import Pipeline, adapted, mismatch
from ..evaluation.context import Context
from ..evaluation.covariates import as_feature
from ..evaluation.evaluator import evaluate
from ..evaluation.plan import Plan
from ..evaluation.repeats import over_repeats
from ..evaluation.vote import first_pipeline
from ..results import Results
from ..statistics.answers import p_text
from ..statistics.summary import by_pipeline
from ..statistics.verdict import LEVEL

_COVARIATES = "covariates"
_SIGNAL = "signal"
_ADJUSTED = "adjusted signal"
_BOTH = "both"


def _with_covariates(feature: Feature, covariates: Covariates, plan: Plan) -> Feature:
    """Join the two, so that the few covariates together vary as much as the signal's many columns."""
    if isinstance(feature, Kernel):
        return Kernel(_with_covariates(feature.feature, covariates, plan), feature.type, normalise=feature.normalise)
    n_columns = len(feature.describe(plan.empty_signals))
    weight = {_COVARIATES: float(np.sqrt(n_columns / len(covariates.names)))}
    if isinstance(feature, Joined):
        return Joined(feature.parts | {_COVARIATES: covariates}, (feature.weights or {}) | weight)
    return Joined({_SIGNAL: feature, _COVARIATES: covariates}, weight)


def _pipelines(plan: Plan, best: Pipeline) -> list[Pipeline]:
    """Give the best pipeline's decoder each other input."""
    covariates = as_feature(plan.covariates)
    signal = plan.experiment.features[best.features]
    decoder = plan.experiment.decoders[best.decoder]
    if mismatch(covariates, decoder):
        raise InputError(f"{best.decoder} cannot take covariates")
    features = {_COVARIATES: covariates, _BOTH: _with_covariates(signal, covariates, plan)}
    if plan.evaluation.adjust:
        features[_SIGNAL] = signal
    pipelines = []
    for name, feature in features.items():
        model = plan.task.decoder_for(adapted(decoder, feature, plan.empty_signals.layout.sfreq), plan.evaluation.seed)
        pipelines.append(replace(best, features=name, feature=feature, model=model))
    return pipelines


def _other_inputs(plan: Plan, best: Pipeline, context: Context) -> dict[str, list[float]]:
    """Score each input, with its interval."""
    task = plan.task
    pipelines = _pipelines(plan, best)
    repeats = [
        evaluate(task, pipelines, own, context, "Covariates: ") for own in plan.scheme.repeats(plan.fold_sets, task)
    ]
    held_out = over_repeats(task, repeats)
    if held_out.failures:
        raise InputError(next(iter(held_out.failures.values())))
    scores = {}
    for (name, _), predictions in by_pipeline(held_out.predictions).items():
        (verdict,) = task.verdicts([predictions], plan.fold_sets)
        scores[name] = [verdict.score, *verdict.interval]
    return scores


def _answer(first: pd.Series, names: str, n_pipelines: int) -> str:
    p = first["p_beyond_covariates"]
    if np.isnan(p):
        return (
            f"Whether the signal adds to {names} cannot be tested: too few people are alike in them and differ in "
            "what is predicted."
        )
    evidence = f"partial r = {first['partial_r']:.2f}, one-sided {p_text(p)}"
    if n_pipelines > 1:
        evidence += ", corrected for the grid"
    if p <= LEVEL:
        return f"The signal adds to {names} ({evidence})."
    return f"The signal was not shown to add anything to {names} ({evidence})."


def add_covariates(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    """Add the table `covariates`, and the answer to the finding."""
    facts = plan.covariates
    if not facts:
        return
    first = first_pipeline(results.summary)
    metric = plan.task.metric.name
    names = listing([fact.name for fact in facts], len(facts))
    own = _SIGNAL
    sentences = [results.finding]
    if plan.evaluation.adjust:
        own = _ADJUSTED
        sentences.append(f"The features were adjusted for {names}.")
    scores = {own: list(first[[metric, "ci_low", "ci_high"]])}
    try:
        scores |= _other_inputs(plan, best, context)
    except InputError as error:
        results.notes.append(f"The covariates were not scored alone or with the signal: {str(error).rstrip('.')}.")
    else:
        alone, signal, both = (scores[name][0] for name in (_COVARIATES, _SIGNAL, _BOTH))
        sentences.append(f"The covariates alone score {alone:.2f}, the signal alone {signal:.2f}, and both {both:.2f}.")
    rows = [[name, *scores[name]] for name in (_COVARIATES, _SIGNAL, _ADJUSTED, _BOTH) if name in scores]
    table = pd.DataFrame(rows, columns=["input", metric, "ci_low", "ci_high"])
    tested = {
        name: np.where(table["input"] == own, first[name], np.nan) for name in ("partial_r", "p_beyond_covariates")
    }
    results.tables["covariates"] = table.assign(**tested, features=best.features, decoder=best.decoder)
    results.finding = " ".join([*sentences, _answer(first, names, len(results.summary))])
    results.notes += [
        f"The covariate {fact.name} was taken for categories: {listing(sorted(set(fact.values)))}."
        for fact in facts
        if not fact.is_number and fact.values.nunique() > 2 and fact.values.str.fullmatch(r"-?\d+").all()
    ]
