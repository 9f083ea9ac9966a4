"""Several data sets: sources across two caps, and the level of the pooled test on drawn scores."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from neurofold.data.cache import Cache
from neurofold.experiments import load_experiment
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.plan import make_plan, survey_of
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.scoring import score_pipelines
from neurofold.experiments.statistics.meta_analysis import pooled_difference

_TWO_CAPS = Path(__file__).parent / "experiments" / "two-caps-eegmmidb.yaml"
_DRAWS = 1000


def two_caps() -> Iterator[str]:
    caps = {name: data.channel_types for name, data in load_experiment(_TWO_CAPS).settings.datasets.items()}
    designs = {
        "two caps": {},
        "everyone with the first cap": {"datasets.second.channel_types": caps["first"]},
        "everyone with the second cap": {"datasets.first.channel_types": caps["second"]},
    }
    with TemporaryDirectory() as scratch:
        context = Context(Cache(Path(scratch)), Workers(1))
        for design, overrides in designs.items():
            for scheme in ("leave_one_subject_out", "leave_one_dataset_out"):
                experiment = load_experiment(_TWO_CAPS, overrides | {"evaluation.scheme": scheme})
                plan = make_plan(experiment, survey_of(experiment, context.cache), context)
                scores = score_pipelines(plan, context).results.summary.set_index("features")["balanced_accuracy"]
                figures = ", ".join(f"{name} {score:.3f}" for name, score in scores.sort_index().items())
                yield f"{design}, {scheme}: {figures}"


def _differences(rng: np.random.Generator, sizes: tuple[int, ...], lead: float) -> dict[str, np.ndarray]:
    """Each set has a spread of its own, and scores come in steps of one trial in 45."""
    spreads = rng.uniform(0.03, 0.09, len(sizes))
    drawn = [rng.normal(lead, spread, size) for spread, size in zip(spreads, sizes, strict=True)]
    return {str(number): np.round(own * 45) / 45 for number, own in enumerate(drawn)}


def pooled_test() -> Iterator[str]:
    for sizes in ((4, 5, 6), (9, 14)):
        for lead in (0.0, 0.03):
            rng = np.random.default_rng([*sizes, round(100 * lead)])
            rows = pd.DataFrame([pooled_difference(_differences(rng, sizes, lead)).iloc[-1] for _ in range(_DRAWS)])
            found = (rows["p_value"] <= 0.05).mean()
            covered = ((rows["ci_low"] <= lead) & (lead <= rows["ci_high"])).mean()
            figures = f"found {found:.3f}, covered {covered:.3f}"
            yield f"Simulated, {_DRAWS} draws of sets of {sizes}, a lead of {lead:g}: {figures}"


BENCHMARKS = (two_caps, pooled_test)
