"""Each channel's amplitude against its type and its neighbours."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..channels import BRAIN_TYPES, ELECTRIC_TYPES
from ..errors import listing
from ..readers.common import CommonRecording
from .probes import values_of

# No signal of the body has a standard deviation of a tenth of a volt.
LOOKS_LIKE_MICROVOLTS = 0.1
_VOLTS_OF_A_BODY = (1e-7, 1e-2)
_SUSPECT_RATIO = 300
_IMPOSSIBLE_RATIO = 30_000


@dataclass
class Amplitudes:
    """``scales`` bring single channels to the unit of the others, and ``stated_factor`` all electrodes to volts."""

    typical: float = 0.0  # standard deviation of the brain electrodes; 0 without any
    stated_factor: float | None = None
    scales: dict[str, float] = field(default_factory=dict)
    spreads: dict[str, float] = field(default_factory=dict)
    flat: list[str] = field(default_factory=list)
    off_scale: list[str] = field(default_factory=list)


def _varies(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and np.ptp(finite) > 0)


def _spreads(probes: list[np.ndarray]) -> np.ndarray:
    """``(n_probes, n_channels)``, with NaN where a channel is still or missing."""
    spreads = np.array([probe.std(axis=1) for probe in probes])
    is_still = np.array([np.ptp(probe, axis=1) == 0 for probe in probes])
    return np.where(is_still, np.nan, spreads)


def _is_of_a_body(volts: float) -> bool:
    return _VOLTS_OF_A_BODY[0] < volts < _VOLTS_OF_A_BODY[1]


def _mixed_units(spreads: dict[str, float], brain: list[str]) -> dict[str, float]:
    """Factors for the odd ones out, where some channels are in volts and others in microvolts."""
    in_volts = [name for name, spread in spreads.items() if _is_of_a_body(spread)]
    in_microvolts = [name for name, spread in spreads.items() if _is_of_a_body(1e-6 * spread)]
    if not in_volts or not in_microvolts:
        return {}
    mostly_volts = len(set(in_volts) & set(brain)) >= len(set(in_microvolts) & set(brain))
    usual, odd, factor = (in_volts, in_microvolts, 1e-6) if mostly_volts else (in_microvolts, in_volts, 1e6)
    typical = np.median([spreads[name] for name in usual])
    return {name: factor for name in odd if 1 / 30 < spreads[name] * factor / typical < 30}


def _check_neighbours(recording: CommonRecording, found: Amplitudes, types: dict[str, str]) -> None:
    for kind in BRAIN_TYPES:
        own = {name: spread for name, spread in found.spreads.items() if types[name] == kind}
        if len(own) < 2:
            continue
        typical = float(np.percentile(list(own.values()), 50, method="lower"))
        ratios = {name: spread / typical for name, spread in own.items()}
        off_scale = [name for name, ratio in ratios.items() if not 1 / _IMPOSSIBLE_RATIO < ratio < _IMPOSSIBLE_RATIO]
        large = [name for name, ratio in ratios.items() if ratio > _SUSPECT_RATIO and name not in off_scale]
        small = [name for name, ratio in ratios.items() if ratio < 1 / _SUSPECT_RATIO and name not in off_scale]
        found.off_scale += off_scale
        for names, outcome in ((off_scale, "so they are not used"), (large + small, "so check their unit")):
            if names:
                sizes = listing(f"{name} ({ratios[name]:.2g} times)" for name in names)
                recording.cautions.append(
                    f"Channels far from the others' amplitude, {outcome}: {sizes}. `preprocess.drop_channels` leaves "
                    "them out."
                )


def check_amplitudes(recording: CommonRecording, probes: list[np.ndarray]) -> Amplitudes:
    names = recording.signal.ch_names
    types = dict(zip(names, recording.signal.get_channel_types(), strict=True))
    electrodes = [name for name in names if types[name] in ELECTRIC_TYPES]
    brain = [name for name in electrodes if types[name] in BRAIN_TYPES]
    found = Amplitudes()

    # The unit that most electrodes state is the file's, which `data.units` can overrule.
    stated = Counter(recording.units.get(name, 1.0) for name in brain)
    usual_unit = stated.most_common(1)[0][0] if stated else 1.0
    found.stated_factor = usual_unit if usual_unit != 1 else None
    scales = {name: recording.units.get(name, 1.0) / usual_unit for name in electrodes}

    by_probe = _spreads(probes)
    for name, probed, spreads in zip(names, np.hstack(probes), by_probe.T, strict=True):
        if types[name] not in (*BRAIN_TYPES, *ELECTRIC_TYPES):
            continue
        if np.isfinite(spreads).any():
            found.spreads[name] = float(np.nanmedian(spreads)) * scales.get(name, 1.0)
        elif not _varies(probed) and not _varies(values_of(recording, name)):
            found.flat.append(name)

    mended = _mixed_units({name: found.spreads[name] for name in electrodes if name in found.spreads}, brain)
    for name, factor in mended.items():
        scales[name] *= factor
        found.spreads[name] *= factor
    if mended:
        recording.notes.append(
            f"A million times off the other channels, as when volts and microvolts are mixed, and so brought to their "
            f"unit: {listing(mended)}."
        )
    found.scales = {name: scale for name, scale in scales.items() if scale != 1}
    _check_neighbours(recording, found, types)

    used = [name for name in brain if name not in found.off_scale]
    scaled = by_probe[:, [names.index(name) for name in used]] * [scales[name] for name in used]
    found.typical = float(np.nanmedian(scaled)) if np.isfinite(scaled).any() else 0.0
    return found
