"""Joining data sets that were recorded with different caps."""

import numpy as np

from ..channels import montage_positions
from ..errors import InputError, listing, natural_order

Channels = dict[str, str]  # the type of each, by name
_FARTHEST = 0.05  # metres from the nearest recorded electrode; beyond this a spline only guesses
_FEWEST_TO_INTERPOLATE = 4


def _shared(caps: dict[str, Channels]) -> Channels:
    first, *others = caps.values()
    return {name: kind for name, kind in first.items() if all(cap.get(name) == kind for cap in others)}


def _losses(caps: dict[str, Channels], kept: Channels) -> list[str]:
    lost = {dataset: [name for name in cap if name not in kept] for dataset, cap in caps.items()}
    return [
        f"{dataset} loses {len(names)} of {len(caps[dataset])} ({listing(names)})"
        for dataset, names in lost.items()
        if names
    ]


def _is_within_reach(name: str, cap: Channels) -> bool:
    positions = montage_positions()
    recorded = [positions[own] for own, kind in cap.items() if kind == "eeg" and own in positions]
    if name not in positions or len(recorded) < _FEWEST_TO_INTERPOLATE:
        return False
    return bool(np.linalg.norm(np.array(recorded) - positions[name], axis=1).min() <= _FARTHEST)


def _montage(caps: dict[str, Channels]) -> Channels:
    """List the electrodes of any cap that every other cap has, or can estimate from electrodes nearby."""
    electrodes = {name for cap in caps.values() for name, kind in cap.items() if kind == "eeg"}
    reached = [name for name in electrodes if all(name in cap or _is_within_reach(name, cap) for cap in caps.values())]
    joined = dict.fromkeys(reached, "eeg") | _shared(caps)
    return {name: joined[name] for name in sorted(joined, key=natural_order)}


def _interpolated(caps: dict[str, Channels]) -> tuple[Channels, list[str]]:
    montage = _montage(caps)
    estimated = {dataset: [name for name in montage if name not in cap] for dataset, cap in caps.items()}
    gains = [f"{len(names)} in {dataset} ({listing(names)})" for dataset, names in estimated.items() if names]
    notes = []
    if gains:
        notes.append(
            f"The data sets were brought to one montage of {len(montage)} channels. Interpolated, which adds no "
            f"information: {'; '.join(gains)}."
        )
    if losses := _losses(caps, montage):
        notes.append(
            f"Channels are left out where a cap has under {_FEWEST_TO_INTERPOLATE} standard electrodes, or none within "
            f"{100 * _FARTHEST:g} cm to interpolate from: {'; '.join(losses)}."
        )
    return montage, notes


def common_channels(caps: dict[str, Channels], missing_channels: str) -> tuple[Channels, list[str]]:
    """Choose the channels on which all data sets are decoded, by `preprocess.missing_channels`. Also returns notes."""
    channels = _shared(caps)
    losses = "; ".join(_losses(caps, channels))
    if not losses:
        return channels, []
    if missing_channels == "refuse":
        raise InputError(
            f"The data sets differ in their channels: on the shared ones, {losses}. Set `preprocess.missing_channels` "
            "to drop or interpolate."
        )
    notes = [f"The data sets are decoded on their {len(channels)} shared channels: {losses}."]
    if missing_channels == "interpolate":
        channels, notes = _interpolated(caps)
    if not channels:
        named = "; ".join(f"{dataset} has {listing(cap, 4)}" for dataset, cap in caps.items())
        raise InputError(
            f"The data sets share no channel: {named}. Channels are matched by name, so mend names with `rename`. If "
            "the caps differ, use only `source_power` features, whose columns are regions, or set "
            "`preprocess.missing_channels: interpolate`."
        )
    return channels, notes
