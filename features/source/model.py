"""One placing of the sensors, in the space where inverses are solved."""

from dataclasses import dataclass
from functools import lru_cache
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.head.bem import template_scalp
from ...data.head.cortex import Cortex, template_cortex
from ...data.head.forward import check_head_position, check_sensor_types, check_sensors_fit, template_transform
from ...data.head.lead_field import Head, lead_field
from ...data.memory import chunks
from ...data.preprocessing.spatial import laplacian_matrix
from ...data.signals import Sensors, Signals
from ..columns import places
from ..covariance import type_scales
from ..estimates import arithmetic_mean
from ..reference import statistics_of
from ..riemann import mean_covariance
from .inverse import beamformer


@dataclass(frozen=True)
class SourceModel:
    """``projector`` takes channels to whitened dimensions that the data really span; ``gain`` lives there too."""

    projector: np.ndarray
    gain: np.ndarray
    meg_only: bool
    channel_covariance: np.ndarray

    def beamformer(self, covariance: np.ndarray, reg: float, orientation: str) -> np.ndarray:
        loading = reg * np.trace(covariance) / self.projector.shape[1]
        return beamformer(self.gain, covariance, loading=loading, orientation=orientation, silent_axis=self.meg_only)


def placement_name(sensors: Sensors) -> str:
    """Name a placing of the sensors by their positions, so that a person's reference knows it again."""
    return sha256(sensors.loc.tobytes() + sensors.device_to_head.tobytes()).hexdigest()[:12]


def source_model(
    signals: Signals,
    sensors: Sensors,
    spacing: str,
    head: Head | None,
    sources: Any = slice(None),
    orientation: str = "normal",
    rank: int | None = None,
) -> SourceModel:
    """The recording's EEG reference is unknown, so data and lead field both get the average one, or the Laplacian."""
    layout = signals.layout
    fields = lead_field(sensors, layout, spacing, head, signals.subject)
    # The last of the three orientations is the normal one.
    orientations = slice(2, None) if orientation == "normal" else slice(None)
    is_eeg = np.array(layout.ch_types) == "eeg"
    mixing = np.diag(type_scales(layout))
    if is_eeg.any() and not signals.laplacian:
        average_reference = np.eye(len(is_eeg)) - np.outer(is_eeg, is_eeg) / is_eeg.sum()
        mixing = mixing @ average_reference
    covariance = statistics_of(signals).get(
        "covariance", lambda: arithmetic_mean(mean_covariance(signals.data)), placement_name(sensors)
    )["mean"]
    values, vectors = np.linalg.eigh(mixing @ covariance @ mixing.T)
    spanned = int(np.count_nonzero(values > 1e-10 * values[-1]))
    n_kept = min(rank or spanned, spanned)
    projector = vectors[:, -n_kept:].T @ mixing
    of_fields = projector
    if signals.laplacian:
        of_fields = projector @ laplacian_matrix(sensors, layout)
    # In blocks, since a whole MEG lead field in double precision takes over 100 MB.
    blocks = chunks(np.arange(fields.shape[1])[sources], fields[:, 0].size)
    gains = [np.tensordot(of_fields, fields[:, block, orientations], 1) for block in blocks]
    return SourceModel(
        projector=projector,
        gain=np.concatenate(gains, axis=1),
        meg_only=not is_eeg.any(),
        channel_covariance=covariance,
    )


def check_head(empty_signals: Signals, head: Head | None) -> None:
    """What can be told before any forward model is computed."""
    paths = (head or Head()).paths(empty_signals.subject)
    for key, path in paths.items():
        if key != "freesurfer" and path.is_dir():
            raise InputError(f"`head.{key}`: {path} is a folder. Give the file itself.")
    if "forward" in paths:
        return
    for sensors in empty_signals.all_placements():
        check_sensor_types(sensors, empty_signals.layout)
        if not paths:
            check_head_position(sensors, empty_signals.layout)
            check_sensors_fit(sensors, empty_signals.layout, template_transform(), template_scalp())


def source_places(cortex: Cortex, rows: np.ndarray) -> pd.DataFrame:
    return places(cortex.regions[rows], cortex.spacing).assign(source=rows)


@dataclass(frozen=True)
class Targets:
    """The sources in use, and for each output the positions among them that it averages, unless it is one source."""

    sources: np.ndarray
    members: list[np.ndarray] | None
    places: pd.DataFrame


def choose_targets(spacing: str, regions: list[str] | None, resolution: str) -> Targets:
    wanted = template_cortex(spacing).pick_regions(regions)
    return _targets(spacing, tuple(wanted), resolution)


@lru_cache(maxsize=16)
def _targets(spacing: str, wanted: tuple[str, ...], resolution: str) -> Targets:
    cortex = template_cortex(spacing)
    sources = np.flatnonzero(np.isin(cortex.regions, list(wanted)))
    if resolution == "vertex":
        return Targets(sources, members=None, places=source_places(cortex, sources))
    region_of_source = cortex.regions[sources]
    names = [name for name in wanted if name in region_of_source]
    members = [np.flatnonzero(region_of_source == name) for name in names]
    return Targets(sources, members=members, places=places(names, space="region"))
