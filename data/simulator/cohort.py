"""EEG and MEG cohorts through the template's forward model."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..channels import canonical_name, montage_positions
from ..errors import InputError, listing
from ..finding import template
from ..fingerprint import content_key
from ..head.bem import head_cache
from ..head.cortex import template_cortex
from ..head.forward import template_fields
from ..signals import Layout, Sensors
from .effects import Effect, artefact_pattern, patches, response
from .noise import band_noise, bursts, gate, pink_noise, save_recording

FILES = "sim{subject}_day{session}_run{run}_raw.fif"
CAP_32 = (
    "Fp1", "Fp2", "AF7", "AF8", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FC2", "FC6", "T7",
    "C3", "Cz", "C4", "T8", "CP5", "CP1", "CP2", "CP6", "P7", "P3", "Pz", "P4", "P8", "PO3",
    "PO4", "O1", "Oz", "O2",
)  # fmt: skip
# A skull that conducts worse than the one that source features assume.
_CONDUCTIVITY = (0.33, 0.0125, 0.33)
_BACKGROUND_POOL = 1200
_BACKGROUND_SOURCES = 150
_BACKGROUND_AMPLITUDE = {"eeg": 12e-6, "mag": 400e-15}
_MAXWELL_RANK = 72
_MARGIN_SECONDS = 2


@dataclass(frozen=True)
class Design:
    """A cohort for `simulate` to write: its people, sensors and trials, and the effects planted in them.

    Use it to try an experiment where the answer is known. Nothing is checked until `simulate` is called.

    Parameters
    ----------
    effects : tuple of Effect
        What differs between the classes. With none, nothing does.
    classes : tuple of str
        The markers' texts. Each run has them in a random order. One that is listed twice comes twice as often.
    n_subjects : int
        People. They differ in their background, alpha rhythm and gain, and in each effect's place and size.
    n_sessions : int
        Sessions of each person.
    n_runs : int
        Runs in each session. A run is one file.
    n_trials : int
        Trials of each class in each run.
    trial_period : float
        Seconds from one marker to the next.
    sfreq : float
        The sampling rate in Hz.
    channels : tuple of str, or "meg"
        10-05 electrode names, by default a cap of 32. ``"meg"`` gives 306 Neuromag channels of rank 72.
    eog_and_emg : bool
        Add the channels ``EOG`` and ``EMG``, which record the gaze and the muscle tone.
    jitter_mm : float
        The farthest that the centre of a person's patch of cortex lies from the source nearest to an effect's place.
    seed : int
        The same seed gives the same signals. Adding people leaves the earlier ones as they were.
    burstiness : float
        How much the alpha rhythm and the effects' rhythms wax and wane, as the standard deviation of their log
        amplitude. With 0 they are Gaussian, which ICA cannot separate; 0.3 is like the mu rhythm of real EEG. Mean
        power, and so the size of each effect, stays the same.

    Examples
    --------
    Mu power halves over the right motor cortex when the left hand moves:

    >>> from neurofold.data import Design, Effect
    >>> design = Design(effects=(Effect("left", -0.5, place="precentral-rh"),), n_subjects=4)
    >>> design.classes
    ('left', 'right')
    >>> design.n_sessions * design.n_runs * design.n_trials  # of each class, for each person
    24
    """

    effects: tuple[Effect, ...] = ()
    classes: tuple[str, ...] = ("left", "right")
    n_subjects: int = 8
    n_sessions: int = 1
    n_runs: int = 2
    n_trials: int = 12
    trial_period: float = 4.0
    sfreq: float = 128.0
    channels: tuple[str, ...] | str = CAP_32
    eog_and_emg: bool = False
    jitter_mm: float = 5.0
    seed: int = 0
    burstiness: float = 0.0


def _sensor_info(design: Design) -> Any:
    if design.channels != "meg":
        names = [canonical_name(name) for name in design.channels]
        if unknown := [name for name in names if name not in montage_positions()]:
            raise InputError(f"The simulator needs 10-05 electrode names or 'meg', not {listing(unknown)}.")
        return mne.create_info(names, design.sfreq, "eeg")
    info = mne.channels.read_meg_canonical_info("neuromag")
    helmet = np.eye(4)
    helmet[2, 3] = 0.04
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", helmet)
    return info


def _check_effects(design: Design, layout: Layout) -> None:
    for effect in design.effects:
        if effect.label not in design.classes or (effect.kind == "power" and effect.size < -1):
            raise InputError(f"An effect needs one of the classes {listing(design.classes)}, and a size of -1 or more.")
        if effect.kind == "power":
            layout.require_band(effect.label, effect.band)
        elif effect.kind == "flicker" and not 0 < effect.frequency < design.sfreq / 2:
            raise InputError(f"A flicker needs a frequency between 0 and {design.sfreq / 2:g} Hz, half the rate.")
        elif not effect.is_cortical and design.channels == "meg":
            raise InputError("Eye and muscle effects are simulated for EEG only.")


class _Stage:
    """What all people of a design share: the sensors and the fields of every source in use."""

    def __init__(self, design: Design) -> None:
        cortex = template_cortex("ico5")
        info = _sensor_info(design)
        self.design = design
        self.sensors = Sensors.from_info(info)
        self.layout = Layout(
            sfreq=design.sfreq,
            tmin=0,
            n_times=0,
            ch_names=tuple(info["ch_names"]),
            ch_types=tuple(info.get_channel_types()),
        )
        _check_effects(design, self.layout)
        self.patches = {
            effect.place: patches(effect.place, design.jitter_mm) for effect in design.effects if effect.is_cortical
        }
        self.pool = np.random.default_rng(0).choice(len(cortex), _BACKGROUND_POOL, replace=False)
        self.occipital = self.pool[cortex.positions[self.pool, 1] < -70]
        all_patches = [patch for each in self.patches.values() for patch in each]
        self.sources = np.unique(np.concatenate([self.pool, *all_patches]))

        def compute() -> dict[str, np.ndarray]:
            fields = template_fields(cortex.positions[self.sources], self.sensors, self.layout, _CONDUCTIVITY)
            return {"gain": np.einsum("csk,sk->cs", fields, cortex.normals[self.sources])}

        key = content_key(vars(self.sensors), self.sources, _CONDUCTIVITY)
        gain = head_cache().fetch("simulator_fields", key, compute)["gain"]
        # Work in units where each sensor type has a background of about 1.
        kinds = np.array(self.layout.ch_types)
        spread = gain[:, np.searchsorted(self.sources, self.pool)].std(axis=1)
        typical = np.array([np.median(spread[kinds == kind]) for kind in kinds])
        lead = "eeg" if "eeg" in kinds else "mag"
        self.gain = gain / typical[:, None]
        self.unit = typical / typical[kinds == lead][0] * _BACKGROUND_AMPLITUDE[lead]
        self.subspace = None
        if lead == "mag":
            directions = np.linalg.svd(self.fields(self.pool), full_matrices=False)[0]
            self.subspace = directions[:, :_MAXWELL_RANK]

    def fields(self, sources: np.ndarray) -> np.ndarray:
        return self.gain[:, np.searchsorted(self.sources, sources)]


class _Person:
    """People differ in their background sources, spectrum, alpha rhythm, gain, and their effects' place and size."""

    def __init__(self, stage: _Stage, rng: np.random.Generator) -> None:
        self.stage = stage
        self.rng = rng
        background = stage.fields(rng.choice(stage.pool, _BACKGROUND_SOURCES, replace=False))
        self.background = background / np.sqrt(_BACKGROUND_SOURCES)
        self.alpha = stage.fields(rng.choice(stage.occipital, 6)) * rng.uniform(0.1, 0.3)
        self.alpha_peak = rng.uniform(9, 11.5)
        self.exponent = rng.uniform(1.0, 1.4)
        self.gain = rng.lognormal(0, 0.25)
        self.responsiveness = rng.uniform(0.6, 1.4)
        self.patterns = {
            place: stage.fields(each[rng.integers(len(each))]).sum(axis=1) for place, each in stage.patches.items()
        }

    def _oscillations(self, n_rows: int, n_times: int, band: tuple[float, float]) -> np.ndarray:
        design = self.stage.design
        steady = band_noise(self.rng, n_rows, n_times, design.sfreq, band)
        return steady * bursts(self.rng, n_rows, n_times, design.sfreq, design.burstiness)

    def _rhythms(self, onsets: dict[str, np.ndarray], n_times: int) -> list[tuple[np.ndarray, np.ndarray]]:
        sfreq = self.stage.design.sfreq
        envelopes = {}
        strengths = {}
        for effect in (each for each in self.stage.design.effects if each.kind == "power"):
            source = (effect.place, effect.band)
            factor = (1 + effect.size) ** (self.responsiveness / 2)
            change = 1 + (factor - 1) * gate(onsets[effect.label], effect.window, n_times, sfreq)
            envelopes[source] = envelopes.get(source, 1) * change
            strengths[source] = effect.strength
        frequencies = np.linspace(0, sfreq / 2, 2000)
        spectrum = np.maximum(frequencies, 1) ** -self.exponent
        rhythms = []
        for (place, band), envelope in envelopes.items():
            share = spectrum[(frequencies >= band[0]) & (frequencies <= band[1])].sum() / spectrum.sum()
            peak_one = self.patterns[place] / np.abs(self.patterns[place]).max()
            pattern = peak_one * np.sqrt(share) * strengths[place, band]
            course = envelope * self._oscillations(1, n_times, band)[0]
            rhythms.append((pattern, course))
        return rhythms

    def _responses(self, onsets: dict[str, np.ndarray], n_times: int) -> list[tuple[np.ndarray, np.ndarray]]:
        design = self.stage.design
        responses = []
        for effect in (each for each in design.effects if each.kind in ("evoked", "flicker")):
            field = self.patterns[effect.place]
            pattern = effect.size * self.responsiveness * field / field[np.abs(field).argmax()]
            responses.append((pattern, response(effect, onsets[effect.label], n_times, design.sfreq)))
        return responses

    def _artefacts(self, onsets: dict[str, np.ndarray], n_times: int) -> dict[str, np.ndarray]:
        """Gaze and muscle tone in volts: a little all the time, and more where an effect says so."""
        sfreq = self.stage.design.sfreq
        courses = {"eye": 5e-6 * pink_noise(self.rng, 1, n_times, sfreq, 3)[0], "muscle": np.full(n_times, 3e-7)}
        for effect in (each for each in self.stage.design.effects if not each.is_cortical):
            volts = 20e-6 if effect.kind == "eye" else 10e-6
            size = effect.size * self.responsiveness * volts
            during = gate(onsets[effect.label], effect.window, n_times, sfreq)
            courses[effect.kind] = courses[effect.kind] + size * during
        carrier = band_noise(self.rng, 1, n_times, sfreq, (20, sfreq / 2))[0]
        return {"eye": courses["eye"], "muscle": courses["muscle"] * carrier}

    def record(self, path: Path) -> None:
        stage = self.stage
        design = self.stage.design
        rng = self.rng
        labels = rng.permutation(np.repeat(design.classes, design.n_trials))
        # Quick trials outlast their period, so the recording gets empty periods at both ends.
        n_empty = round(_MARGIN_SECONDS / design.trial_period) if design.trial_period < 1 else 0
        periods = n_empty + np.arange(len(labels)) + 0.75
        times = np.round(periods * design.trial_period * design.sfreq) / design.sfreq
        onsets = {label: times[labels == label] for label in design.classes}
        n_times = round((len(labels) + 1 + 2 * n_empty) * design.trial_period * design.sfreq)
        background = pink_noise(rng, _BACKGROUND_SOURCES, n_times, design.sfreq, self.exponent)
        data = self.background.astype(np.float32) @ background
        alpha_band = (self.alpha_peak - 1, self.alpha_peak + 1)
        data += self.alpha @ self._oscillations(6, n_times, alpha_band)
        data += 0.15 * rng.standard_normal(data.shape, np.float32)
        if planted := self._rhythms(onsets, n_times) + self._responses(onsets, n_times):
            patterns, waves = (np.array(each, np.float32) for each in zip(*planted, strict=True))
            data += patterns.T @ waves
        if stage.subspace is not None:  # Maxwell filtering leaves this few dimensions
            data = stage.subspace @ (stage.subspace.T @ data)
        data = data * (self.gain * stage.unit[:, None])
        info = stage.sensors.info(stage.layout)
        courses = self._artefacts(onsets, n_times)
        if design.channels != "meg":
            for kind, course in courses.items():
                data += np.outer(artefact_pattern(kind, stage.sensors.head_positions(stage.layout)), course)
        if design.eog_and_emg:
            extra = np.stack([3 * courses["eye"], 5 * courses["muscle"]]) + 2e-6 * rng.standard_normal((2, n_times))
            raw = mne.io.RawArray(data, info, verbose="error")
            extra_info = mne.create_info(["EOG", "EMG"], design.sfreq, ["eog", "emg"])
            added = mne.io.RawArray(extra, extra_info, verbose="error")
            raw.add_channels([added], force_update_info=True)
            data = raw.get_data()
            info = raw.info
        save_recording(path, data, info, times, labels)


def simulate(design: Design, folder: str | Path) -> str:
    """Write a simulated EEG or MEG cohort as FIF files whose markers are the class names.

    Sources on the template cortex pass through a head whose skull differs from the one that source features assume.
    The first call solves that head model, and later ones read it from the user's cache. The files are marked, so
    results from them say that they are simulated.

    Parameters
    ----------
    design : Design
        The people, sensors, trials and effects.
    folder : str or Path
        Gets a file for each person, session and run. It is made if need be, and files of the same names are replaced.

    Returns
    -------
    str
        The files' path template, for `data.path`, with the fields ``{subject}``, ``{session}`` and ``{run}``.

    Raises
    ------
    InputError
        If a channel is no 10-05 electrode, or an effect's label is not a class. If a power effect has a size below
        -1, a band that the sampling rate cannot hold, or a region that the atlas lacks. If an eye or muscle effect
        is asked of MEG.

    Examples
    --------
    >>> from pathlib import Path
    >>> from neurofold.data import Design, simulate
    >>> design = Design(n_subjects=2, n_runs=1, n_trials=2, channels=("C3", "Cz", "C4"))
    >>> Path(simulate(design, "cohort")).name
    'sim{subject}_day{session}_run{run}_raw.fif'
    >>> sorted(file.name for file in Path("cohort").iterdir())
    ['sim01_day1_run1_raw.fif', 'sim02_day1_run1_raw.fif']
    """
    path = template.anchor(FILES, Path(folder))
    stage = _Stage(design)
    for number in range(1, design.n_subjects + 1):
        person = _Person(stage, np.random.default_rng([design.seed, number]))
        for session, run in product(range(1, design.n_sessions + 1), range(1, design.n_runs + 1)):
            fields = {"subject": f"{number:02}", "session": str(session), "run": str(run)}
            person.record(template.fill(path, fields))
    return path
