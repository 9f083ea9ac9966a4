"""Samples with a bump after each cue, to be written in any layout, and the check that each trial holds its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from cohorts import cohort_of

from neurofold.data.cache import Cache
from neurofold.data.finding.recording import Recording
from neurofold.data.recording.opening import open_recording
from neurofold.data.settings import DataSettings

BUMP_SECONDS = 0.3
BUMP_MICROVOLTS = 80
UNIX_START = 1_700_000_000.0  # 22:13:20 UTC
NAMES = ["C3", "C4", "Cz", "Pz"]


@dataclass
class Planted:
    """``microvolts`` is times by channels. Code 1 has its bump on the first channel, and code 2 on the last."""

    microvolts: np.ndarray
    sfreq: float
    cues: np.ndarray
    codes: np.ndarray

    @property
    def rows(self):
        return np.arange(len(self.microvolts))

    @property
    def seconds(self):
        return self.rows / self.sfreq

    @property
    def pulses(self):
        line = np.zeros(len(self.rows), int)
        line[self.cues] = self.codes
        return line

    def frame(self, names=NAMES, **columns):
        return pd.DataFrame(self.microvolts.round(3), columns=names).assign(**columns)


def plant(n_channels=4, sfreq=250, n_trials=8, seed=0):
    rng = np.random.default_rng(seed)
    seconds = np.arange(round((1.5 * n_trials + 2) * sfreq)) / sfreq
    cues = np.round((1 + 1.5 * np.arange(n_trials)) * sfreq).astype(int)
    codes = rng.permutation(np.arange(n_trials) % 2 + 1)
    microvolts = rng.standard_normal((len(seconds), n_channels))
    for cue, code in zip(cues, codes, strict=True):
        distance = np.abs(seconds - seconds[cue] - BUMP_SECONDS)
        microvolts[:, 0 if code == 1 else -1] += BUMP_MICROVOLTS * np.clip(1 - distance / 0.1, 0, None)
    return Planted(microvolts, sfreq, cues, codes)


def arrival_times(seconds, packet, delay=0.003, seed=0):
    """Each packet is stamped once, a little after its last sample."""
    last = np.minimum(np.arange(len(seconds)) // packet * packet + packet - 1, len(seconds) - 1)
    delays = np.random.default_rng(seed).exponential(delay, len(seconds))
    return np.maximum.accumulate(seconds[last] + delays[last])


def clock_texts(unix_seconds, form="%H:%M:%S.%f"):
    return pd.to_datetime(np.round(1000 * unix_seconds), unit="ms").strftime(form).str[:-3]


def opened(path, **data):
    return open_recording(Recording(path.name, {"subject": "a"}, path=path), DataSettings(**data)).common


def electrodes(recording):
    types = zip(recording.signal.ch_names, recording.signal.get_channel_types(), strict=True)
    return [name for name, kind in types if kind == "eeg"]


def cut(path, preprocess=None, **data):
    data = {"path": str(path), "events": {"1": "first", "2": "last"}, "window": [0, 0.8], **data}
    return cohort_of({"data": data, "preprocess": preprocess or {}})


def assert_bumps(cohort, planted, n_kept=None, samples_off=1, ends=None):
    """The time, channel and size of the bump in every kept trial. ``ends`` names the first and last channel."""
    for person in cohort.people:
        signals = person.signals(Cache())
        labels = person.samples(Cache())["label"]
        names = signals.layout.ch_names
        assert signals.layout.sfreq == planted.sfreq
        assert len(names) == planted.microvolts.shape[1], names
        assert len(labels) == (len(planted.cues) if n_kept is None else n_kept)
        first, last = map(names.index, ends or (names[0], names[-1]))
        for trial, label in zip(1e6 * signals.data, labels, strict=True):
            trial = trial - np.median(trial, axis=1, keepdims=True)
            channel, sample = np.unravel_index(trial.argmax(), trial.shape)
            assert channel == (first if label == "first" else last)
            # The middle of the bump's upper half, since noise moves its very peak.
            middle = np.flatnonzero(trial[channel] > BUMP_MICROVOLTS / 2).mean()
            assert abs(middle - (BUMP_SECONDS - signals.layout.tmin) * planted.sfreq) <= samples_off
            assert abs(trial[channel, sample] - BUMP_MICROVOLTS) < 7
