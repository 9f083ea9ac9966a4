"""The indices and tests of the gamma-ers study, from each trial's gamma-band activity (GBA)."""

from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ....data.errors import InputError
from ....data.finding.recording import resolve_values
from ....data.readers.tables.cells import read_table
from ...statistics.intervals import mean_interval
from ...statistics.paired import holm, normality_guided_test

Hands = dict[str, tuple[str, str]]  # kind of movement: right and left class
_KEYS = ["subject", "signal", "band"]


def with_holm(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.assign(p_holm=holm(tests["p"]))


def _among(hands: Hands, conditions: Any) -> Hands:
    return {kind: pair for kind, pair in hands.items() if set(pair) <= set(conditions)}


def _with_hands(values: pd.Series, hands: Hands) -> pd.Series:
    """Adds the mean of both hands, and right less left, as conditions."""
    wide = values.unstack("condition", sort=False)
    for kind, (right, left) in _among(hands, wide.columns).items():
        wide[f"{kind}: mean of hands"] = (wide[right] + wide[left]) / 2
        wide[f"{kind}: right - left"] = wide[right] - wide[left]
    return wide.stack().dropna()


def ers_table(power: pd.DataFrame, rest: str, hands: Hands) -> pd.DataFrame:
    gba = power.groupby([*_KEYS, "condition"], sort=False)["gba"].mean().unstack("condition", sort=False)
    ratio = gba.drop(columns=rest).div(gba[rest], axis=0).stack()
    columns = {"ers_percent": _with_hands(100 * (ratio - 1), hands), "ratio": _with_hands(ratio, hands)}
    table = pd.DataFrame(columns).reset_index()
    task_gba = gba.stack().rename("gba").reset_index()
    rest_gba = gba[rest].rename("gba_rest").reset_index()
    return table.merge(task_gba, how="left").merge(rest_gba)


def plasticity_table(power: pd.DataFrame, n_trials: int, hands: Hands) -> pd.DataFrame:
    """Blocks shrink to a third of a condition's trials where there are too few for three full ones."""
    rows = []
    for keys, own in power[power["signal"] == "raw"].groupby([*_KEYS, "condition"], sort=False):
        gba = own["gba"].to_numpy()
        if size := min(n_trials, len(gba) // 3):
            middle_start = (len(gba) - size) // 2
            first = gba[:size].mean()
            middle = gba[middle_start : middle_start + size].mean()
            last = gba[-size:].mean()
            rows.append((*keys, size, last / first, middle / first))
    columns = [*_KEYS, "condition", "block_trials", "last_over_first", "middle_over_first"]
    table = pd.DataFrame(rows, columns=columns).set_index([*_KEYS, "condition"])
    indices = pd.DataFrame({name: _with_hands(table[name], hands) for name in ("last_over_first", "middle_over_first")})
    return indices.join(table["block_trials"]).reset_index()


def group_means(table: pd.DataFrame, column: str, no_change: float) -> pd.DataFrame:
    """Over people, with a test against no change."""
    rows = []
    for (condition, signal, band), own in table.groupby(["condition", "signal", "band"], sort=False):
        expected = 0 if condition.endswith("right - left") else no_change
        test = normality_guided_test(own[column], np.full(len(own), expected))
        rows.append((column, condition, signal, band, len(own), *mean_interval(own[column]), test["test"], test["p"]))
    return pd.DataFrame(
        rows, columns=["measure", "condition", "signal", "band", "n_subjects", "mean", "ci_low", "ci_high", "test", "p"]
    )


def paired_table(ers: pd.DataFrame, hands: Hands) -> pd.DataFrame:
    """ERS between the raw signal and the IMFs, between hands, and between actual and imagined movement."""
    wide = ers.pivot(index="subject", columns=["band", "condition", "signal"], values="ers_percent")
    conditions = ers.dropna(subset="gba")["condition"].unique()
    signals = ers["signal"].unique()
    hands = _among(hands, conditions)
    between = list(hands.values())
    for one_kind, other_kind in combinations(hands.values(), 2):
        between += zip(one_kind, other_kind, strict=True)  # the same hand in both
    between += [(f"{first}: mean of hands", f"{second}: mean of hands") for first, second in combinations(hands, 2)]
    pairs = [((condition, a), (condition, b)) for condition in conditions for a, b in combinations(signals, 2)]
    pairs += [((a, signal), (b, signal)) for a, b in between for signal in signals]
    rows = []
    for band in ers["band"].unique():
        for first, second in pairs:
            test = normality_guided_test(wide[band, *first], wide[band, *second])
            rows.append({"band": band, "first": " ".join(first), "second": " ".join(second), **test})
    return pd.DataFrame(rows)


def erp_table(erps: pd.DataFrame) -> pd.DataFrame:
    peak_to_peak = erps.max() - erps.min()
    return peak_to_peak.rename_axis("condition").reset_index(name="peak_to_peak_uV")


def read_handedness(path: Path, subjects: list[str]) -> dict[str, float]:
    table = read_table(path)
    who = table.find(["subject", "participant_id", "participant", "id"])
    score = table.find(["handedness", "edinburgh", "score"])
    if who is None or score is None:
        raise InputError(f"{path} needs the columns `subject` and `handedness` (the Edinburgh score, -100 to 100).")
    names = table.cells[who].str.removeprefix("sub-")
    scores = {}
    for line, name, value in zip(names.index, names, table.numbers(score), strict=True):
        for subject in resolve_values(name, set(subjects)):
            if subject in scores:
                raise InputError(f"{path}, line {line}: subject {subject} is listed twice. Keep one row.")
            scores[subject] = value
    return {subject: value for subject, value in scores.items() if not np.isnan(value)}


def handedness_table(plasticity: pd.DataFrame, ers: pd.DataFrame, scores: dict[str, float]) -> pd.DataFrame:
    """Pearson's r of the Edinburgh score with the right-left difference of the plasticity index, and of ERS."""
    rows: list[Any] = []
    for measure, table in (("last_over_first", plasticity), ("ers_percent", ers[ers["signal"] == "raw"])):
        differences = table[table["condition"].str.endswith("right - left") & table["subject"].isin(list(scores))]
        for keys, own in differences.groupby(["condition", "band"], sort=False):
            score = own["subject"].map(scores).to_numpy(float)
            if len(own) > 2 and np.ptp(score) > 0:
                rows.append((measure, *keys, len(own), *stats.pearsonr(score, own[measure])))
    return pd.DataFrame(rows, columns=["measure", "condition", "band", "n_subjects", "r", "p"])


def hand_tests(tables: list[pd.DataFrame], hands: Hands) -> pd.DataFrame:
    """Right against left, for each ERP and EMG measure. Several EMG channels are averaged."""
    rows = []
    for name, table in zip(("ERP", "EMG"), tables, strict=False):
        means = table.groupby(["subject", "condition"]).mean(numeric_only=True)
        for measure, values in means.items():
            wide = values.unstack("condition")
            for kind, (right, left) in _among(hands, wide.columns).items():
                test = normality_guided_test(wide[right], wide[left])
                rows.append({"movement": kind, "measure": f"{name} {measure}", **test})
    return pd.DataFrame(
        rows, columns=["movement", "measure", "n_subjects", "difference", "ci_low", "ci_high", "test", "p"]
    )
