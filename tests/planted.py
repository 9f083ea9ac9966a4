"""Recordings in which each trial has a bump of its own, and the check that a cut trial holds it."""

import struct
from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd
from cohorts import cohort_of

from neurofold.data.cache import Cache

NAMES = ["C3", "C4", "Cz", "Pz"]
LATENCY = 0.25
WINDOW = [0, 0.75]


@dataclass(frozen=True)
class Planted:
    """``LATENCY`` after its cue, a trial has a spike on channel ``code - 1``, of 40 µV and 4 more for each trial."""

    microvolts: np.ndarray
    cues: np.ndarray
    codes: np.ndarray
    sfreq: int

    @property
    def n_times(self):
        return self.microvolts.shape[1]

    @property
    def seconds(self):
        return self.cues / self.sfreq

    @property
    def sizes(self):
        return 40.0 + 4 * np.arange(len(self.cues))

    def line(self, width=6, codes=None):
        line = np.zeros(self.n_times, np.int64)
        for cue, code in zip(self.cues, self.codes if codes is None else codes, strict=True):
            line[cue : cue + width] = code
        return line

    def raw(self, annotated=True, **triggers):
        rows = np.vstack([1e-6 * self.microvolts, *triggers.values()])
        info = mne.create_info([*NAMES, *triggers], self.sfreq, ["eeg"] * len(NAMES) + ["stim"] * len(triggers))
        raw = mne.io.RawArray(rows, info)
        # MNE rounds onsets to microseconds, and then down to a sample when it exports to BrainVision.
        cues = mne.Annotations(self.seconds + 2e-6, 0, self.codes.astype(str))
        return raw.set_annotations(cues) if annotated else raw

    def with_step(self, sample, microvolts=3000):
        return replace(self, microvolts=self.microvolts + microvolts * (np.arange(self.n_times) >= sample))


def plant(seed=0, n_trials=10, sfreq=128):
    """A cue about every 2 s from 2 s on."""
    rng = np.random.default_rng(seed)
    cues = sfreq * (2 + 2 * np.arange(n_trials)) + rng.integers(0, sfreq // 8, n_trials)
    noise = 0.3 * rng.standard_normal((len(NAMES), sfreq * (2 * n_trials + 4)))
    planted = Planted(noise, cues, rng.permutation(np.arange(n_trials) % 2 + 1), sfreq)
    for cue, code, size in zip(cues, planted.codes, planted.sizes, strict=True):
        peak = cue + round(LATENCY * sfreq)
        noise[code - 1, peak - 3 : peak + 4] = size * np.array([1, 2, 3, 4, 3, 2, 1]) / 4
    return planted


@dataclass(frozen=True)
class Cut:
    """``microvolts`` and ``kept`` have a row for each trial that was kept."""

    microvolts: np.ndarray
    kept: pd.DataFrame
    dropped: list[str]
    names: tuple[str, ...]
    said: str


def cohort_at(path=None, recordings=None, preprocess=None, markers_of=(1, 2), **data):
    data = {"events": dict(zip(markers_of, "12", strict=True)), "window": WINDOW, **data}
    source = {"path": str(path)} if path else {}
    return cohort_of({"data": source | data, "preprocess": preprocess or {}}, recordings)


def cut(path=None, **options):
    """The first person's trials. The classes are called 1 and 2, whatever ``markers_of`` them are."""
    cohort = cohort_at(path, **options)
    person = cohort.people[0]
    table = person.trials(Cache())
    return Cut(
        microvolts=1e6 * person.signals(Cache()).data.astype(float),
        kept=table.query("dropped == ''"),
        dropped=table.query("dropped != ''")["dropped"].tolist(),
        names=person.layout.ch_names,
        said=" ".join(cohort.notes + cohort.cautions),
    )


def trials_in(found, planted, late=0):
    """Which planted trial each kept one is, by its bump's size. Its channel and time must be that trial's too."""
    trials = found.microvolts - np.median(found.microvolts, axis=2, keepdims=True)
    numbers = []
    for trial, label in zip(trials, found.kept["label"], strict=True):
        channel, sample = np.unravel_index(trial.argmax(), trial.shape)
        number = int(np.abs(planted.sizes - trial.max()).argmin())
        assert abs(trial.max() - planted.sizes[number]) < 1
        assert channel + 1 == planted.codes[number] == int(label)
        assert abs(sample - round(LATENCY * planted.sfreq)) <= late
        numbers.append(number)
    return numbers


def assert_all_found(found, planted, but=()):
    assert trials_in(found, planted) == [number for number in range(len(planted.cues)) if number not in but]


def write_edf(path, planted, lines=None, events=None, record_starts=None):
    """EDF or BDF in records of 1 s. ``lines`` are stored as they are, at their own rate.

    ``events`` are onset, duration and text. With ``record_starts``, the file is discontinuous.
    """
    kind = path.suffix[1:].upper()
    width = 3 if kind == "BDF" else 2
    top = 2 ** (8 * width - 1) - 1
    n_records = planted.n_times // planted.sfreq
    starts = np.arange(n_records) if record_starts is None else record_starts
    signals = [(name, "uV", 4000, row * top / 4000) for name, row in zip(NAMES, planted.microvolts, strict=True)]
    signals += [(name, "", top, line) for name, line in (lines or {}).items()]
    blocks = [
        np.round(values).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].reshape(n_records, -1)
        for *_, values in signals
    ]
    reserved = ""
    if events is not None:
        reserved = kind + ("+C" if record_starts is None else "+D")
        texts = [f"+{start:.6f}\x14\x14\0" for start in starts]
        for number, (onset, duration, text) in enumerate(events):
            texts[number % n_records] += f"+{onset:.6f}\x15{duration:g}\x14{text}\x14\0"
        signals.append((f"{kind} Annotations", "", top, None))
        blocks.append(np.array([list(text.encode().ljust(180, b"\0")) for text in texts], np.uint8))
    names, units, limits, _ = zip(*signals, strict=True)
    count = len(signals)
    fields = [(80, ["X X X X", "Startdate X X X X"]), (8, ["01.01.20", "10.00.00", 256 * (count + 1)])]
    fields += [(44, [reserved]), (8, [n_records, 1]), (4, [count]), (16, names), (80, [""] * count), (8, units)]
    fields += [(8, [*(-limit for limit in limits), *limits, *[-top] * count, *[top] * count]), (80, [""] * count)]
    fields += [(8, [block.shape[1] // width for block in blocks]), (32, [""] * count)]
    header = "".join(str(value).ljust(size) for size, values in fields for value in values).encode()
    path.write_bytes((b"\xffBIOSEMI" if kind == "BDF" else b"0       ") + header + np.hstack(blocks).tobytes())
    return path


def xdf_stream(kind, rate, stamps, rows, channels=()):
    """The header and the samples. ``channels`` are label and type, in microvolts."""
    is_text = isinstance(rows[0][0], str)
    described = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit><type>{own}</type></channel>" for label, own in channels
    )
    header = (
        f"<info><name>{kind}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count><nominal_srate>"
        f"{rate}</nominal_srate><channel_format>{'string' if is_text else 'float32'}</channel_format><desc><channels>"
        f"{described}</channels></desc></info>"
    )
    samples = [struct.pack("<BI", 4, len(stamps))]
    for stamp, row in zip(stamps, rows, strict=True):
        values = bytes([1, len(row[0])]) + row[0].encode() if is_text else np.asarray(row, "<f4").tobytes()
        samples.append(struct.pack("<Bd", 8, stamp) + values)
    return header.encode(), b"".join(samples)


def write_xdf(path, *streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    chunks = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (header, samples) in enumerate(streams, 1):
        own = struct.pack("<I", number)
        chunks += [chunk(2, own + header), chunk(3, own + samples), chunk(4, own + struct.pack("<dd", 1000, 0))]
    path.write_bytes(b"".join(chunks))
    return path
