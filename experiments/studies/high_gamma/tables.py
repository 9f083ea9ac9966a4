"""The high-gamma study's tables: each map's peak and match to fMRI, the muscle control, and the beta decrease."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ....data.cache import Entry
from ....data.head.cortex import Cortex
from ...statistics.paired import holm
from ...statistics.permutation import permutation_p
from ...statistics.proximity import proximity, surface_clusters
from .options import HighGammaOptions

MapKey = tuple[str, str]  # subject and class


def _peak_row(
    maps: Entry, cortex: Cortex, active: np.ndarray | None, options: HighGammaOptions, seed: int
) -> dict[str, Any]:
    p = permutation_p(maps["z"], maps["null"])
    source = maps["source"]
    x, y, z = cortex.positions[source]
    row = {
        "n_trials": maps["n_trials"],
        "peak_z": maps["z"][source],
        "p": p[source],
        "frequency_hz": maps["frequency"],
        "time_s": maps["time"],
        "region": str(cortex.regions[source]),
        "x_mm": x,
        "y_mm": y,
        "z_mm": z,
    }
    if active is None:
        return row
    eeg_clusters = surface_clusters(cortex, p < options.cluster_p)
    fmri_clusters = surface_clusters(cortex, active)
    match = asdict(proximity(cortex, eeg_clusters, fmri_clusters, n_placements=options.placements, seed=seed))
    row["proximity_mm"] = match.pop("millimetres")
    row["proximity_p"] = match.pop("p")
    return row | match


def peak_table(
    found: dict[MapKey, Entry], active: dict[MapKey, np.ndarray], cortex: Cortex, options: HighGammaOptions, seed: int
) -> pd.DataFrame:
    """``active`` marks the sources above the fMRI's threshold, for the maps that have one. Holm is over maps."""
    rows = []
    for (subject, label), maps in found.items():
        peak = _peak_row(maps, cortex, active.get((subject, label)), options, seed)
        rows.append({"subject": subject, "label": label, **peak})
    table = pd.DataFrame(rows)
    table["p_holm"] = holm(table["p"])
    if "proximity_p" in table:
        table["proximity_p_holm"] = holm(table["proximity_p"])
    return table


def control_table(artefacts: dict[MapKey, list[dict[str, Any]]]) -> pd.DataFrame:
    """A row for each map's EMG and EOG channels, corrected over all of them. Empty if there are none."""
    rows = []
    for (subject, label), channels in artefacts.items():
        rows += [{"subject": subject, "label": label, **channel} for channel in channels]
    table = pd.DataFrame(rows)
    if table.empty:
        return table
    corrected = holm(table["p"])
    return table.assign(p_holm=corrected, flagged=corrected < 0.05)


def beta_by_class(found: dict[MapKey, Entry]) -> dict[str, np.ndarray]:
    """Each class's beta maps, as ``(n_people, n_sources)``."""
    by_class: dict[str, list[np.ndarray]] = {}
    for (_, label), maps in found.items():
        by_class.setdefault(label, []).append(maps["beta"])
    return {label: np.array(maps) for label, maps in by_class.items()}


def beta_table(beta: dict[str, np.ndarray], cortex: Cortex) -> pd.DataFrame:
    """Each region's mean over people, the largest decrease first."""
    tables = []
    for label, maps in beta.items():
        regions = pd.Series(maps.mean(axis=0)).groupby(cortex.regions).mean().sort_values()
        tables.append(pd.DataFrame({"label": label, "region": regions.index, "mean_z": regions.to_numpy()}))
    return pd.concat(tables, ignore_index=True)
