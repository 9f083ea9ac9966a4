"""`preprocess.eyes` in a cohort: the channels that it goes by, and where to check it."""

from dataclasses import replace

import numpy as np

from ..channels import montage_positions
from ..errors import InputError, listing, natural_order
from ..finding.recording import Recording
from ..settings import PreprocessSettings
from .eye_fitting import not_dropped
from .headers import Header
from .person import Person
from .shared_channels import usable_channels

EYE_ELECTRODES = ("Fp1", "Fpz", "Fp2", "AF7", "AF8", "F7", "F8")
NEAR_AN_EYE_ELECTRODE = {"eeg": 0.02, "mag": 0.055, "grad": 0.055}  # metres
_WITHIN_REACH_OF_THE_EYES = 0.065  # as far as F3 and T7
_OFF_THE_MIDLINE = 0.015


def gaps_to_eye_electrodes(positions: np.ndarray) -> np.ndarray:
    """``(n_positions, 7)``, in metres; infinite for an unknown position."""
    eye_positions = [montage_positions()[name] for name in EYE_ELECTRODES]
    return np.nan_to_num(np.linalg.norm(positions[:, None] - eye_positions, axis=2), nan=np.inf)


def _stand_ins(electrodes: list[str], header: Header) -> list[str]:
    """The standard seven; on another cap, the electrode at the place of each."""
    if named := [name for name in EYE_ELECTRODES if name in electrodes]:
        return named
    if not electrodes:
        return []
    gaps = gaps_to_eye_electrodes(header.loc[[header.ch_names.index(name) for name in electrodes], :3])
    nearest = gaps.argmin(axis=0)[gaps.min(axis=0) < NEAR_AN_EYE_ELECTRODE["eeg"]]
    return list(dict.fromkeys(electrodes[row] for row in nearest))


def choose_eye_channels(headers: dict[Recording, Header], preprocess: PreprocessSettings) -> list[str]:
    """The EOG, or else frontal EEG. They are the same for everyone, or the cleaning would tell people apart."""
    if not preprocess.eyes:
        return []
    first, *others = [usable_channels(header) for header in headers.values()]
    shared = {name: kind for name, kind in first.items() if all(own.get(name) == kind for own in others)}
    shared = not_dropped(shared, preprocess)
    if eog := [name for name, kind in shared.items() if kind == "eog"]:
        return sorted(eog, key=natural_order)
    electrodes = [name for name, kind in shared.items() if kind == "eeg"]
    if stand_ins := _stand_ins(electrodes, next(iter(headers.values()))):
        return stand_ins
    raise InputError(
        f"`preprocess.eyes` needs an EOG channel, or an electrode at one of {listing(EYE_ELECTRODES, 7)}, that is "
        "usable in every recording and not in `preprocess.drop_channels`. Mark the EOG with `data.channel_types`, "
        "place the electrodes with `data.rename` or `data.montage`, or remove the key."
    )


def witnesses(person: Person) -> dict[str, str]:
    """The cleaned channels that lie nearest the eyes and had no part in saying what the eyes did.

    The eye channels are clean by construction, whatever is left elsewhere. One side alone would miss sideways gaze, so
    there are none unless both sides have some.
    """
    channels = person.eye_fitting().cleaned_channels()
    layout = replace(person.layout, ch_names=tuple(channels), ch_types=tuple(channels.values()))
    recorded = person.parts[0].sensors(layout.ch_names).head_positions(layout)
    positions = np.array([montage_positions().get(*own) for own in zip(layout.ch_names, recorded, strict=True)])
    gaps = gaps_to_eye_electrodes(positions).min(axis=1)
    rows = [row for row in np.argsort(gaps, kind="stable") if layout.ch_names[row] not in person.eye_channels]
    meg = [row for row in rows if layout.ch_types[row] in ("mag", "grad") and gaps[row] < NEAR_AN_EYE_ELECTRODE["mag"]]
    eeg = [row for row in rows if layout.ch_types[row] == "eeg" and gaps[row] < _WITHIN_REACH_OF_THE_EYES]
    chosen = sorted(meg or eeg[: len(EYE_ELECTRODES)])
    sideways = positions[chosen, 0]
    if not ((sideways < -_OFF_THE_MIDLINE).any() and (sideways > _OFF_THE_MIDLINE).any()):
        return {}
    return {layout.ch_names[row]: layout.ch_types[row] for row in chosen}
