"""A row of the calibration table, and the registry of all rows."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

# Seeds below this one are for developing a test, so that the table is measured on cohorts that shaped nothing.
FIRST_REPORTED_SEED = 100_000


@dataclass(frozen=True)
class ScoredClaim:
    """True if the finding claims an effect. ``score`` is the mean balanced accuracy of the cohort's pipelines."""

    claimed: bool
    score: float

    def __bool__(self) -> bool:
        return self.claimed


@dataclass(frozen=True)
class Row:
    """``claims(seed, effect)`` analyses one cohort, and tells from the finding's sentence whether it claims an effect.

    It is called with an effect of 0 for ``n_null`` cohorts, and with ``effect`` for ``n_planted`` others.
    """

    name: str
    claims: Callable[[int, float], bool | ScoredClaim]
    effect: float
    n_null: int = 300
    n_planted: int = 40

    def outcomes(self, effect: float, n_cohorts: int, first_seed: int) -> list[bool | ScoredClaim]:
        return [self.claims(seed, effect) for seed in range(first_seed, first_seed + n_cohorts)]

    def count_claims(self, effect: float, n_cohorts: int, first_seed: int = FIRST_REPORTED_SEED) -> int:
        return sum(map(bool, self.outcomes(effect, n_cohorts, first_seed)))


def registered_rows() -> list[Row]:
    """The `ROWS` of every module in this folder."""
    names = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.name != "__main__"]
    modules = [import_module(f"{__package__}.{name}") for name in names]
    return [row for module in modules for row in getattr(module, "ROWS", [])]
