"""The sentences that say which feature and which decoder is better, and what the study could have shown."""

import numpy as np
import pandas as pd

from ...data.errors import listing
from .effects import departures
from .finding import people_text
from .power import MOST_PEOPLE
from .ranking import AGAINST_BEST, STEP_DOWN, paired_test_for

_LEVEL = 0.05
_NOUNS = {"features": "feature", "decoder": "decoder"}


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _with_means(rows: pd.DataFrame) -> str:
    return listing(f"{row.level} ({row.mean:.2f})" for row in rows.itertuples())


def _factor_sentence(factor: str, rows: pd.DataFrame) -> str:
    noun = _NOUNS[factor]
    first, others = rows.head(1), rows.iloc[1:]
    is_tied = others["ties_with_best"].astype(bool)
    if is_tied.all():
        return (
            f"No {noun} can be told from the highest-scoring one, {_with_means(first)}; the lowest is "
            f"{_with_means(others.tail(1))}."
        )
    beaten = others[~is_tied]
    largest_p = p_text(beaten["p_value"].max())
    if len(beaten) > 1:
        largest_p = f"largest {largest_p}"
    if not is_tied.any():
        return f"The best {noun} is {_with_means(first)}: it beats {_with_means(beaten)}, with {largest_p}."
    return (
        f"The highest-scoring {noun} is {_with_means(first)}. It beats {_with_means(beaten)}, with {largest_p}, and "
        f"cannot be told from {_with_means(others[is_tied])}."
    )


def _interaction_sentence(p: float, by_person: pd.DataFrame) -> str:
    if np.isnan(p):
        needed = "two features that share two decoders"
        if paired_test_for(len(by_person)) != STEP_DOWN:
            needed = "six people"
        return f"Whether the better feature depends on the decoder was not tested: that takes {needed}."
    if p >= _LEVEL:
        return f"Nothing shows that a feature's merit depends on the decoder ({p_text(p)})."
    departure = departures(by_person)
    features, decoder = departure.abs().idxmax()
    size = departure[features, decoder]
    side = "above" if size > 0 else "below"
    return (
        f"A feature's merit depends on the decoder ({p_text(p)}), so read the grid as well: {features} + {decoder} "
        f"scores {abs(size):.2f} {side} what the two give elsewhere."
    )


def effect_sentences(effects: pd.DataFrame, by_person: pd.DataFrame) -> list[str]:
    """Answer for each factor that has several levels, and for their interaction if both have."""
    if len(by_person) < 2:
        return []
    compared = effects[effects["note"] == ""]
    by_factor = {str(factor): rows for factor, rows in compared.groupby("factor", sort=False) if len(rows) > 1}
    sentences = [_factor_sentence(factor, rows) for factor, rows in by_factor.items()]
    if len(by_factor) == 2:
        sentences.append(_interaction_sentence(compared["p_interaction"].iloc[0], by_person))
    if len(apart := effects.loc[effects["note"] != "", "level"]):
        sentences.append(f"{listing(apart)} ran with none of the others, so only their pipelines can be compared.")
    return sentences


def reach_sentences(comparisons: pd.DataFrame) -> list[str]:
    """Say what lead the study could have shown over the pipelines that tie with the best, and what it would take."""
    tied = comparisons[(comparisons["family"] == AGAINST_BEST) & (comparisons["p_corrected"] >= _LEVEL)]
    tied = tied[tied["detectable_difference"] > 0]
    if tied.empty:
        return []
    typical = tied.sort_values("difference").iloc[len(tied) // 2]
    needed = f"more than {MOST_PEOPLE:,} people"
    if not np.isnan(typical["people_needed"]):
        count = max(float(f"{typical['people_needed']:.2g}"), typical["n_subjects"] + 1)
        needed = f"about {count:,.0f} people"
    return [
        f"With {people_text(int(typical['n_subjects']))}, the study had an 80% chance of detecting a lead of "
        f"{typical['detectable_difference']:.2g} over a typical rival, {typical['second']}. To detect the observed "
        f"lead of {typical['difference']:.2g}, if it is real, would take {needed}."
    ]
