"""Fitting the filter of `preprocess.eyes` to one person's trials."""

from dataclasses import dataclass

import numpy as np

from ..channels import canonical_name
from ..errors import InputError
from ..preprocessing.eyes import FEWEST_ICA_CHANNELS, FITTED_BAND, LEAST_SECONDS, EyeFilter, fit_eye_filter
from ..settings import DataSettings, PreprocessSettings
from ..signals import Layout
from .extraction import Part, extract


def not_dropped(channels: dict[str, str], preprocess: PreprocessSettings) -> dict[str, str]:
    """Leave out the channels that `preprocess.drop_channels` lists by name or by type."""
    dropped = {form(entry) for entry in preprocess.drop_channels for form in (canonical_name, str.casefold)}
    return {name: kind for name, kind in channels.items() if not {name, kind} & dropped}


@dataclass(frozen=True)
class EyeFitting:
    """Checks and fits the removal of one person's eye activity."""

    subject: str
    parts: list[Part]
    layout: Layout
    shared: dict[str, str]  # the channels that are usable in all of the parts
    eye_channels: list[str]
    reference: list[str]
    data: DataSettings
    preprocess: PreprocessSettings

    def cleaned_channels(self) -> dict[str, str]:
        """List the decoded channels and any other EEG, which may be needed to see what is left."""
        decoded = dict(zip(self.layout.ch_names, self.layout.ch_types, strict=True))
        if "eeg" not in decoded.values():
            return decoded
        shared = not_dropped(self.shared, self.preprocess)
        return decoded | {name: kind for name, kind in shared.items() if kind == "eeg" and name not in decoded}

    def _decomposed(self) -> list[str]:
        """List the channels for ICA: the decoded ones and the stand-ins. An interpolated one would add nothing."""
        wanted = dict.fromkeys([*self.layout.ch_names, *self.eye_channels])
        return [name for name in wanted if name in self.shared and self.shared[name] != "eog"]

    def check(self, n_trials: int) -> None:
        """Refuse a fit that ``n_trials`` or the channels cannot carry."""
        method = self.preprocess.eyes
        if method is None:
            return
        seconds = n_trials * self.layout.duration
        if 0 < seconds < LEAST_SECONDS[method]:
            raise InputError(
                f"`preprocess.eyes: {method}` is fitted on each person's own trials and needs {LEAST_SECONDS[method]} "
                f"s of them, but subject {self.subject} has {seconds:.3g} s. Give more trials, or do without the key."
            )
        if method == "ica" and (count := len(self._decomposed())) < FEWEST_ICA_CHANNELS:
            raise InputError(
                f"`preprocess.eyes: ica` needs {FEWEST_ICA_CHANNELS} channels to part the eyes from the brain, but "
                f"subject {self.subject} has {count}. Use `regress`, or decode from more channels."
            )

    def fit(self) -> EyeFilter:
        """Fit on the trials as recorded and in a band of their own, so that no other setting changes the fit."""
        named = {name: self.shared.get(name, "misc") for name in (*self.eye_channels, *self.reference)}
        channels = self.cleaned_channels()
        channels |= {name: kind for name, kind in named.items() if name not in channels}
        names = list(channels)
        low, high = FITTED_BAND
        rate = min(self.layout.sfreq, *(part.header.sfreq for part in self.parts))
        in_band = PreprocessSettings(band=(low, high if high < rate / 2 else None))
        pieces = [
            extract(
                part,
                self.layout,
                extra=names[len(self.layout.ch_names) :],
                reference=[],
                data=self.data,
                preprocess=in_band,
                before_cue=False,
                margins=(0, 0),
            )
            for part in self.parts
        ]
        trials = np.concatenate([piece.trials[piece.dropped == ""] for piece in pieces])
        if not len(trials):  # the person is about to be left out
            return EyeFilter(names, np.zeros((0, len(names))), np.zeros((len(names), 0)), np.zeros(len(names)))
        self.check(len(trials))
        method = str(self.preprocess.eyes)
        return fit_eye_filter(trials, channels, method, eye_channels=self.eye_channels, decomposed=self._decomposed())
