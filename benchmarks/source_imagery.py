"""Sources against sensors in `source-imagery`, on several simulated cohorts that shaped none of its settings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from neurofold.data import simulate
from neurofold.data.cache import Cache
from neurofold.experiments import load_experiment
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.plan import make_plan
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.scoring import score_pipelines
from neurofold.experiments.statistics.intervals import mean_interval
from neurofold.experiments.studies.running import prepare_study
from neurofold.experiments.studies.source_imagery.simulated_cohort import DESIGN

_SEEDS = range(200_000, 200_003)
_DECODERS = ("mahalanobis", "pooled")
_LEAST_LEAD = 0.03


def _scores(seed: int) -> pd.DataFrame:
    """Score each person as the study does, without its controls, curves and report."""
    with TemporaryDirectory() as folder:
        path = simulate(replace(DESIGN, seed=seed), Path(folder, "recordings"))
        experiment = load_experiment({"data": {"path": path, "events": list(DESIGN.classes)}})
        context = Context(Cache(Path(folder, "cache")), Workers(1))
        inputs = prepare_study("source-imagery", experiment, None, context, late=[]).inputs
        scores = score_pipelines(make_plan(inputs.experiment, inputs.survey, context), context).results.scores
    return scores.pivot(index="subject", columns=["decoder", "features"], values="balanced_accuracy")


def _leads(scores: pd.DataFrame, decoder: str) -> pd.Series:
    return scores[decoder, "sources"] - scores[decoder, "sensors"]


def _row(title: str, scores: pd.DataFrame) -> str:
    cells = [title]
    for decoder in _DECODERS:
        leads = _leads(scores, decoder)
        cells += [f"{scores[decoder, features].mean():.3f}" for features in ("sensors", "sources")]
        cells.append(f"{leads.mean():+.3f}, in {(leads > 0).sum()} of {len(leads)}")
    return f"| {' | '.join(cells)} |"


def source_imagery() -> Iterator[str]:
    yield "| Cohort | " + " | ".join(f"`{name}`: sensors | sources | lead, and people" for name in _DECODERS) + " |"
    yield "|---" * (1 + 3 * len(_DECODERS)) + "|"
    cohorts = []
    for seed in _SEEDS:
        cohorts.append(_scores(seed))
        yield _row(str(len(cohorts)), cohorts[-1])
    everyone = pd.concat(cohorts)
    yield _row("all", everyone)
    intervals = {decoder: mean_interval(_leads(everyone, decoder).to_numpy()) for decoder in _DECODERS}
    for decoder, (lead, low, high) in intervals.items():
        yield f"`{decoder}`: sources lead by {lead:.3f} (95% interval over people {low:.3f} to {high:.3f})"
    if short := [decoder for decoder, (lead, low, _) in intervals.items() if not (lead >= _LEAST_LEAD and low > 0)]:
        raise AssertionError(f"Sources do not lead sensors clearly, by {_LEAST_LEAD} or more, with {short}.")


BENCHMARKS = [source_imagery]
