"""The report's chapter on the eye activity that was removed."""

from functools import partial
from typing import Any

import pandas as pd

from ....data.cohort.person import Person
from ...checks.eye_removal import IN_THE_FITTED_BAND, removal_text
from ...results import Results
from ..page import Chapter, Plate, Table
from ..scalp import FEWEST_ON_A_MAP, scalp_maps, scalp_positions


def _verdict(controls: pd.DataFrame) -> str:
    rows = controls[controls["control"] == "eye_channels"].dropna(subset="balanced_accuracy")
    if rows.empty:
        return "The control eye_channels did not run, so nothing says whether this was enough."
    row = rows.iloc[0]
    score = f"{row['balanced_accuracy']:.2f} ({row['ci_low']:.2f}-{row['ci_high']:.2f}; chance {row['chance']:.2f})"
    left = f"After it, the channels nearest the eyes score {score}"
    if row["flagged"]:
        return f"{left}, so it may not have been enough."
    return f"{left}, which gives no clear sign that eye activity still carries the class."


def eye_removal_chapter(results: Results, people: list[Person]) -> Chapter:
    title = "Eye activity removed"
    if "eyes" not in results.tables:
        return Chapter(title)
    removed = results.eyes
    items: list[Any] = [f"Each person was cleaned by {removal_text(people)}. {_verdict(results.controls)}"]
    positions = scalp_positions(people[0].empty_signals)
    if len(positions) >= FEWEST_ON_A_MAP:
        shares = removed.groupby("channel")["variance_removed"].mean()
        caption = (
            f"Share of each decoded channel's variance {IN_THE_FITTED_BAND} that was removed, as a mean over people. "
            "The eyes are strongest at the front; much at the back means that brain activity went too."
        )
        items.append(Plate("eyes", caption, partial(scalp_maps, {"Share removed": {"": shares}}, positions)))
    by_person = removed.groupby("subject", sort=False)["variance_removed"]
    most = removed.loc[by_person.idxmax()]
    table = most[["subject", "signals_removed"]].assign(
        mean_share=by_person.mean().to_numpy(),
        largest_share=most["variance_removed"],
        largest_at=most["channel"].where(most["signals_removed"] > 0, None),
    )
    items.append(Table("Shares of variance removed. eyes.csv has every channel.", table))
    return Chapter(title, items)
