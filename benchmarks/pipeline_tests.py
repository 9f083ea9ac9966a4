"""False findings and power of the tests between pipelines, on simulated scores that are correlated as real ones are."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neurofold.experiments.statistics.effects import effects
from neurofold.experiments.statistics.paired import holm, sign_flip_p
from neurofold.experiments.statistics.ranking import against_the_first

_COHORTS = 200
_CELLS = pd.MultiIndex.from_product([list("abcde"), list("wxyz")], names=["features", "decoder"])


def _scores(rng: np.random.Generator, n_people: int, lead: float) -> pd.DataFrame:
    """People differ most, then their features, then single pipelines. The feature `a` leads by ``lead``."""
    of_features = rng.normal(0, 0.05, (n_people, 5)) + lead * np.eye(5)[0]
    scores = rng.normal(0.65, 0.1, (n_people, 1)) + of_features.repeat(4, axis=1) + rng.normal(0, 0.03, (n_people, 20))
    return pd.DataFrame(np.round(scores * 45) / 45, columns=_CELLS)


def _outcome(scores: pd.DataFrame) -> dict[str, float]:
    best_first = scores[scores.mean().sort_values(ascending=False).index].to_numpy()
    alone = [sign_flip_p(best_first[:, 0] - rival) for rival in best_first.T[1:]]
    features = effects(scores).query("factor == 'features'")
    is_separated = against_the_first(best_first) < 0.05
    return {
        "any pipeline separated": is_separated.any(),
        "pipelines separated": is_separated.sum(),
        "with Holm": (holm(alone) < 0.05).sum(),
        "any feature separated": not features["ties_with_best"].all(),
        "interaction": features["p_interaction"].iloc[0] < 0.05,
    }


def between_pipelines() -> Iterator[str]:
    for n_people in (10, 14):
        for lead in (0.0, 0.08):
            rng = np.random.default_rng([n_people, round(100 * lead)])
            means = pd.DataFrame([_outcome(_scores(rng, n_people, lead)) for _ in range(_COHORTS)]).mean()
            figures = ", ".join(f"{name} {value:.3f}" for name, value in means.items())
            yield f"Simulated, {_COHORTS} cohorts of {n_people} people, a lead of {lead:g}: {figures}"


BENCHMARKS = (between_pipelines,)
