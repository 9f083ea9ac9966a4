"""The tables of docs/statistics.md, as Markdown."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .confounds import CONTROL_OF, REFERENCES, SCHEMES, flagged_controls, is_judged_rightly
from .covariates import covariates
from .rows import FIRST_REPORTED_SEED, Row, ScoredClaim, registered_rows
from .untidy import untidy_designs


def row_line(row: Row) -> str:
    nulls = row.outcomes(0.0, row.n_null, FIRST_REPORTED_SEED)
    false_claims = sum(map(bool, nulls))
    scores = [each.score for each in nulls if isinstance(each, ScoredClaim)]
    mean_score = f"{np.mean(scores):.3f}" if scores else ""
    true_claims = row.count_claims(row.effect, row.n_planted, FIRST_REPORTED_SEED + row.n_null)
    on_noise = f"{false_claims / row.n_null:.1%} ({false_claims} of {row.n_null})"
    power = f"{true_claims / row.n_planted:.0%} ({true_claims} of {row.n_planted})"
    return f"| {row.name} | {on_noise} | {mean_score} | {row.effect:g} | {power} |"


def calibration() -> Iterator[str]:
    yield "| Design | Claims on noise | Mean score on noise | Effect | Power |"
    yield "|---|---|---|---|---|"
    yield from map(row_line, registered_rows())


def confounds() -> Iterator[str]:
    yield "| Planted | Must be flagged by | Right | Wrong under |"
    yield "|---|---|---|---|"
    cases = list(product(REFERENCES, SCHEMES))
    for confound, control in CONTROL_OF.items():
        wrong = [
            f"{reference} with {scheme}"
            for seed, (reference, scheme) in enumerate(cases, FIRST_REPORTED_SEED)
            if not is_judged_rightly(confound, flagged_controls(confound, reference, scheme, seed))
        ]
        yield f"| {confound} | {control or 'none'} | {len(cases) - len(wrong)} of {len(cases)} | {'; '.join(wrong)} |"


BENCHMARKS = [untidy_designs, covariates, calibration, confounds]
