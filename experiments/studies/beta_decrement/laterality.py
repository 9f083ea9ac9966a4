"""Which hemisphere has the larger decrement: the paper's index, and a test of left minus right over people."""

import numpy as np
import pandas as pd

from ...statistics.permutation import largest_t_under_flips, permutation_p, sign_flips, t_from_sums
from ...statistics.verdict import LEVEL
from .maps import by_person, has_decrement

OVERALL = "significant regions"
BILATERAL = "bilateral"
UNDECIDED = "undecided"
NO_DECREMENT = "no decrement"
_LATERALISED = 0.1


def without_side(region: str) -> str:
    return region.removesuffix("-lh").removesuffix("-rh")


def _t_after_swaps(own: np.ndarray, other: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Compute each column's t, with the people who are not kept taken from ``other``. A row for each of ``is_kept``."""
    sums = is_kept @ own + ~is_kept @ other
    squares = is_kept @ own**2 + ~is_kept @ other**2
    return t_from_sums(sums, squares, len(own))


def _side_p(left: np.ndarray, right: np.ndarray, largest_t: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """Test left minus right in the pairs that have a significant decrement, by swapping people's hemispheres.

    No other pair can be given a side, so no other is allowed for. The pairs are chosen anew after each swap, since
    choosing them favours a difference. ``largest_t`` is the null distribution that a decrement is judged against.
    """
    is_kept = np.vstack([np.ones(len(left)), flips]) > 0  # the first row is the data as they are
    lowest = np.minimum(_t_after_swaps(left, right, is_kept), _t_after_swaps(right, left, is_kept))
    falls = (lowest < 0) & (permutation_p(-lowest, largest_t) <= LEVEL)
    sizes = np.abs(_t_after_swaps(left - right, right - left, is_kept)) * falls
    return np.where(falls[0], permutation_p(sizes[0], sizes[1:].max(axis=1)), np.nan)


def side_tests(by_region: pd.DataFrame, n_permutations: int, seed: int) -> pd.DataFrame:
    """By task and pair of regions: the mean of left minus right in dB, and its p if the pair has a decrement."""
    left, right = (by_region.filter(regex=f"-{side}$").rename(columns=without_side) for side in ("lh", "rh"))
    differences = (left - right).dropna(axis=1)
    tests = pd.DataFrame({"left_minus_right": differences.groupby("task").mean().stack(), "p_side": np.nan})
    everywhere = by_person(by_region).to_numpy()
    if tests.empty or len(everywhere) < 2:
        return tests
    left, right = (by_person(side[differences.columns]) for side in (left, right))
    largest_t = largest_t_under_flips(everywhere, n_permutations, seed)
    p = _side_p(left.to_numpy(), right.to_numpy(), largest_t, sign_flips(n_permutations, len(left), seed))
    return tests.assign(p_side=pd.Series(p, left.columns).swaplevel())


def _index(left: pd.Series, right: pd.Series) -> pd.Series:
    return (left - right) / (left + right).replace(0, np.nan)


def _pairs(regions: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """A rise counts as no decrement. ``left_falls`` and ``right_falls`` say where one is significant."""
    sides = regions.assign(size=np.maximum(-regions["t"], 0), falls=has_decrement(regions)).set_index("region")
    left, right = (sides.reindex(tests.index + f"-{side}").set_index(tests.index) for side in ("lh", "rh"))
    return tests.assign(left=left["size"], right=right["size"], left_falls=left["falls"], right_falls=right["falls"])


def _verdicts(table: pd.DataFrame, leans_left: pd.Series, leans_right: pd.Series) -> np.ndarray:
    index = _index(table["left"], table["right"])
    conditions = {
        "left": leans_left & (index > _LATERALISED),
        "right": leans_right & (index < -_LATERALISED),
        BILATERAL: table["left_falls"] & table["right_falls"],
        UNDECIDED: table["left_falls"] | table["right_falls"],
    }
    return np.select([each.to_numpy(bool) for each in conditions.values()], list(conditions), NO_DECREMENT)


def laterality(regions: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """(L - R) / (L + R) of one task's decrement t: first for the significant pairs together, then for each pair.

    A side is named only if its decrement is significant, and significantly larger than the other's in ``tests``.
    """
    pairs = _pairs(regions, tests)
    differs = pairs["p_side"] <= LEVEL
    leans_left = differs & pairs["left_falls"] & (pairs["left_minus_right"] < 0)
    leans_right = differs & pairs["right_falls"] & (pairs["left_minus_right"] > 0)
    pairs["lateralised"] = _verdicts(pairs, leans_left, leans_right)

    # Summed over all regions, the noise of the many would outweigh the few that respond. Those are chosen by these
    # very data, so their sum gets no test of its own: it has a side if some pair has, and none has the other.
    responding = pairs[pairs["left_falls"] | pairs["right_falls"]]
    totals = dict(responding[["left", "right"]].sum()) | dict(responding[["left_falls", "right_falls"]].any())
    whole = pd.DataFrame(totals, [OVERALL])
    only_left = pd.Series(leans_left.any() and not leans_right.any(), whole.index)
    only_right = pd.Series(leans_right.any() and not leans_left.any(), whole.index)
    whole["lateralised"] = _verdicts(whole, only_left, only_right)

    table = pd.concat([whole, pairs]).rename_axis("region").reset_index()
    table["significant"] = table["left_falls"] | table["right_falls"]
    table["laterality"] = _index(table["left"], table["right"])
    return table[["region", "left", "right", "significant", "laterality", "lateralised", "left_minus_right", "p_side"]]


def laterality_table(regions: pd.DataFrame, by_region: pd.DataFrame, n_permutations: int, seed: int) -> pd.DataFrame:
    """For all tasks. ``by_region`` has each task's and person's mean change in every region."""
    tests = side_tests(by_region, n_permutations, seed).reset_index().set_index("region")
    tables = [
        laterality(own, tests[tests["task"] == task]).assign(task=task)
        for task, own in regions.groupby("task", sort=False)
    ]
    return pd.concat(tables, ignore_index=True).set_index("task").reset_index()
