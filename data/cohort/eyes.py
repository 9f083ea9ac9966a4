"""`preprocess.eyes` in a cohort: the channels that it goes by, each person's fit, and where to check it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..channels import canonical_name, montage_positions
from ..errors import InputError, listing, natural_order
from ..finding.recording import Recording
from ..preprocessing.eyes import FEWEST_ICA_CHANNELS, FITTED_BAND, LEAST_SECONDS, EyeFilter, fit_eye_filter
from ..settings import PreprocessSettings
from .extraction import extract
from .headers import Header
from .shared_channels import usable_channels

if TYPE_CHECKING:
    from .person import Person

EYE_ELECTRODES = ("Fp1", "Fpz", "Fp2", "AF7", "AF8", "F7", "F8")
NEAR_AN_EYE_ELECTRODE = {"eeg": 0.02, "mag": 0.055, "grad": 0.055}  # metres
_WITHIN_REACH_OF_THE_EYES = 0.065  # as far as F3 and T7
_OFF_THE_MIDLINE = 0.015


def gaps_to_eye_electrodes(positions: np.ndarray) -> np.ndarray:
    """``(n_positions, 7)``, in metres; infinite for an unknown position."""
    eye_positions = [montage_positions()[name] for name in EYE_ELECTRODES]
    return np.nan_to_num(np.linalg.norm(positions[:, None] - eye_positions, axis=2), nan=np.inf)


def _not_dropped(channels: dict[str, str], preprocess: PreprocessSettings) -> dict[str, str]:
    dropped = {form(entry) for entry in preprocess.drop_channels for form in (canonical_name, str.casefold)}
    return {name: kind for name, kind in channels.items() if not {name, kind} & dropped}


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
    shared = _not_dropped(shared, preprocess)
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


def _cleaned_channels(person: "Person") -> dict[str, str]:
    """The decoded ones, and any other EEG, which may be needed to see what is left."""
    decoded = dict(zip(person.layout.ch_names, person.layout.ch_types, strict=True))
    shared = _not_dropped(person.shared_channels(), person.preprocess)
    is_eeg = "eeg" in decoded.values()
    return decoded | {name: kind for name, kind in shared.items() if is_eeg and kind == "eeg" and name not in decoded}


def _decomposed(person: "Person") -> list[str]:
    """For ICA: the decoded channels and the stand-ins. An interpolated channel would add nothing."""
    shared = person.shared_channels()
    wanted = dict.fromkeys([*person.layout.ch_names, *person.eye_channels])
    return [name for name in wanted if name in shared and shared[name] != "eog"]


def check_eye_removal(person: "Person", n_trials: int) -> None:
    """Refuse a fit that ``n_trials`` or the channels cannot carry."""
    method = person.preprocess.eyes
    if method is None:
        return
    seconds = n_trials * person.layout.duration
    if 0 < seconds < LEAST_SECONDS[method]:
        raise InputError(
            f"`preprocess.eyes: {method}` is fitted on each person's own trials and needs {LEAST_SECONDS[method]} s of "
            f"them, but subject {person.subject} has {seconds:.3g} s. Give more trials, or do without the key."
        )
    if method == "ica" and (count := len(_decomposed(person))) < FEWEST_ICA_CHANNELS:
        raise InputError(
            f"`preprocess.eyes: ica` needs {FEWEST_ICA_CHANNELS} channels to part the eyes from the brain, but subject "
            f"{person.subject} has {count}. Use `regress`, or decode from more channels."
        )


def fit_to_person(person: "Person") -> EyeFilter:
    """The trials are read as recorded and in a band of their own, so that no other setting changes the fit."""
    shared = person.shared_channels()
    named = {name: shared.get(name, "misc") for name in (*person.eye_channels, *person.reference)}
    channels = _cleaned_channels(person)
    channels |= {name: kind for name, kind in named.items() if name not in channels}
    names = list(channels)
    low, high = FITTED_BAND
    rate = min(person.layout.sfreq, *(part.header.sfreq for part in person.parts))
    in_band = PreprocessSettings(band=(low, high if high < rate / 2 else None))
    pieces = [
        extract(
            part,
            person.layout,
            extra=names[len(person.layout.ch_names) :],
            reference=[],
            data=person.data,
            preprocess=in_band,
            before_cue=False,
            margins=(0, 0),
        )
        for part in person.parts
    ]
    trials = np.concatenate([piece.trials[piece.dropped == ""] for piece in pieces])
    if not len(trials):  # the person is about to be left out
        return EyeFilter(names, np.zeros((0, len(names))), np.zeros((len(names), 0)), np.zeros(len(names)))
    check_eye_removal(person, len(trials))
    method = str(person.preprocess.eyes)
    return fit_eye_filter(trials, channels, method, eye_channels=person.eye_channels, decomposed=_decomposed(person))


def witnesses(person: "Person") -> dict[str, str]:
    """The cleaned channels that lie nearest the eyes and had no part in saying what the eyes did.

    The eye channels are clean by construction, whatever is left elsewhere. One side alone would miss sideways gaze, so
    there are none unless both sides have some.
    """
    channels = _cleaned_channels(person)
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
