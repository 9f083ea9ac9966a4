"""High-gamma sources from scalp EEG, and their match to fMRI (Smith et al. 2014)."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....data.cache import Entry
from ....data.cohort.planning import Cohort
from ....data.errors import InputError, listing
from ....data.head.cortex import Cortex, Spacing, template_cortex
from ....data.head.fmri import Fmri, z_on_cortex
from ....data.head.lead_field import Head
from ....data.memory import require_memory
from ....data.settings import Positive, Section, Window
from ....data.simulator.cohort import FILES, Design, simulate
from ....data.simulator.effects import Effect
from ....data.simulator.fmri import simulate_z_map
from ....features.options import Count, Fraction
from ....features.source.model import check_head
from ...evaluation.preparation import read_and_reject
from ...report.page import Chapter
from ...results import Results
from ...statistics.paired import holm
from ...statistics.permutation import permutation_p
from ...statistics.proximity import proximity, surface_clusters
from ...workspace.simulated import RIGHT_HAND_AREA
from ..base import Study, StudyAnalysis, StudyInputs
from .maps import analyse_person
from .report import beta_maps, person_chapters

CAP_54 = (
    "Fp1", "Fp2", "AF3", "AF4", "F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8", "FT7",
    "FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6", "FT8", "T7", "C5", "C3", "C1", "Cz", "C2",
    "C4", "C6", "T8", "TP7", "CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "TP8", "P7", "P5",
    "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "PO3", "PO4", "O1", "Oz", "O2",
)  # fmt: skip
DESIGN = Design(
    effects=(
        Effect("move", 3.0, (80, 90), RIGHT_HAND_AREA, (0.3, 0.7), strength=0.7),
        Effect("move", -0.6, (15, 30), RIGHT_HAND_AREA, (0, 2)),
    ),
    classes=("move",),
    n_subjects=3,
    n_runs=4,
    n_trials=25,
    trial_period=5.0,
    sfreq=1200.0,
    channels=CAP_54,
    eog_and_emg=True,
)
_RATE_PER_HZ, _FEWEST_TRIALS = 2.5, 6


class HighGammaOptions(Section):
    band: Window = (70, 100)
    """Hz that are searched. The sampling rate must be 2.5 times the top."""
    beta_band: Window = (15, 35)
    """Hz of the group map."""
    step: Positive = 1.0
    """Hz between wavelets."""
    n_cycles: Positive = 12.0
    """Cycles of each wavelet. With fewer, one wavelet spans most of the band."""
    baseline: Window = (-1, 0)
    """Seconds that z is taken against."""
    task: Window = (0, 1)
    """Seconds that are tested; as long as the baseline, since the two are swapped."""
    permutations: Count = 1000
    """Swaps for the test."""
    reg: Fraction = 0.05
    """The beamformer's diagonal loading."""
    spacing: Spacing = "ico4"
    """About 1,200, 4,600 or 18,400 sources."""
    head: Head = Head()
    """A person's own anatomy, as for `source_power`."""
    fmri: Fmri | None = None
    """The map to match."""
    cluster_p: Fraction = 0.1
    """Corrected p below which a source joins an EEG cluster."""
    placements: Count = 1000
    """Random placements of the fMRI clusters."""


def _peak_row(
    maps: Entry, cortex: Cortex, active: np.ndarray | None, options: HighGammaOptions, seed: int
) -> dict[str, Any]:
    p, source = permutation_p(maps["z"], maps["null"]), maps["source"]
    row = {
        "n_trials": maps["n_trials"],
        "peak_z": maps["z"][source],
        "p": p[source],
        "frequency_hz": maps["frequency"],
        "time_s": maps["time"],
    }
    row |= {
        "region": str(cortex.regions[source]),
        **dict(zip(("x_mm", "y_mm", "z_mm"), cortex.positions[source], strict=True)),
    }
    if active is None:
        return row
    match = asdict(
        proximity(
            cortex,
            surface_clusters(cortex, p < options.cluster_p),
            surface_clusters(cortex, active),
            options.placements,
            seed,
        )
    )
    return row | {"proximity_mm": match.pop("millimetres"), "proximity_p": match.pop("p"), **match}


def _analyse(
    inputs: StudyInputs, cohort: Cohort, tasks: list[Any], active: dict[tuple[str, str], np.ndarray], notes: list[str]
) -> StudyAnalysis:
    options, context, seed = inputs.options, inputs.context, inputs.experiment.settings.evaluation.seed
    cortex, keys = template_cortex(options.spacing), [(person.subject, label) for person, label in tasks]
    done = context.all("Source maps and permutations", analyse_person, (options, seed, context.cache), tasks, slow=True)
    found = {key: maps for key, (maps, _) in zip(keys, done, strict=True)}
    peaks = pd.DataFrame(
        [
            {"subject": key[0], "label": key[1], **_peak_row(maps, cortex, active.get(key), options, seed)}
            for key, maps in found.items()
        ]
    )
    control = pd.DataFrame(
        [{"subject": key[0], "label": key[1], **row} for key, (_, rows) in zip(keys, done, strict=True) for row in rows]
    )
    (beta_items, beta), warnings = beta_maps(found, cortex, options, seed), []
    tables = {
        "summary": peaks.filter(regex="^(subject|label|peak_z|p|frequency_hz|time_s|region|proximity.*)$"),
        "peaks": peaks,
        "beta": beta,
    }
    if len(control):
        tables["controls"] = control = control.assign(p_holm=(p := holm(control["p"])), flagged=p < 0.05)
        for channel, own in control[control["flagged"]].groupby("channel"):
            warnings.append(
                f"{channel} also rises in this band during the task (subject {', '.join(own['subject'].unique())}), "
                "so muscle or eye activity may explain the result."
            )
    if unchecked := dict.fromkeys(key[0] for key, (_, rows) in zip(keys, done, strict=True) if not rows):
        warnings.append(
            f"Muscle activity could not be ruled out in {listing(unchecked)}: there is no EMG or EOG channel."
        )
    significant = peaks[peaks["p"] < 0.05]
    finding = f"High-gamma amplitude rises significantly in {len(significant)} of {len(peaks)} maps"
    finding += f", at a mean peak of {significant['frequency_hz'].mean():.0f} Hz." if len(significant) else "."
    metrics = {"significant maps": len(significant), "peak frequency": significant["frequency_hz"].mean()}
    if "proximity_mm" in peaks and len(matched := peaks.dropna(subset="proximity_mm")):
        metrics["proximity mm"] = matched["proximity_mm"].mean()
        finding += (
            f" Clusters lie {metrics['proximity mm']:.0f} mm from the fMRI's on average, nearer than chance in "
            f"{(matched['proximity_p'] < 0.05).sum()} of {len(matched)}."
        )
    chapters = [*person_chapters(peaks, control, found, active, cortex, options), Chapter("Beta", beta_items)]
    methods = (
        "Following Smith et al. (2014), LCMV weights from the broadband covariance were applied to Morlet coefficients "
        f"at {options.band[0]:g}-{options.band[1]:g} Hz. Trial-mean amplitude was z-scored against its baseline, and "
        f"its maximum over cortex, frequency and time tested by {options.permutations} random swaps of baseline and "
        "task."
    )
    if active:
        methods += f" Its clusters were compared with the fMRI's, against {options.placements} random placements."
    return StudyAnalysis(
        Results(finding, tables, warnings=warnings, notes=notes), cohort, chapters, methods, metrics, []
    )


def _check(inputs: StudyInputs) -> Cohort:
    options, preprocess = inputs.options, inputs.experiment.settings.preprocess
    needed, (recording, header) = (
        _RATE_PER_HZ * options.band[1],
        min(inputs.survey.headers.items(), key=lambda item: item[1].sfreq),
    )
    if (rate := min(header.sfreq, preprocess.resample or np.inf)) < needed:
        raise InputError(
            f"The band {options.band[0]:g}-{options.band[1]:g} Hz needs a sampling rate of at least {needed:g} Hz, "
            f"but {recording.name} gives {rate:g} Hz. Use faster recordings, or a lower `study.band`."
        )
    lowest = max(min(options.band[0], options.beta_band[0]), 1.0)
    if preprocess.average or ((preprocess.band or (None, None))[1] or np.inf) < options.band[1]:
        raise InputError(
            "high-gamma needs single trials that still hold the band. Remove `preprocess.average`, or raise "
            "`preprocess.band`."
        )
    if not np.isclose(np.ptp(options.baseline), np.ptp(options.task)) or options.baseline[1] > options.task[0]:
        raise InputError(
            "`study.baseline` must end before `study.task` starts, and be as long, since the test swaps them."
        )
    if ((preprocess.band or (None, None))[0] or 0) > lowest:
        raise InputError(
            f"`preprocess.band` removes {lowest:g} Hz, which the study maps. Lower it, or raise `study.beta_band`."
        )
    cohort, reach = inputs.cohort(), 3 * options.n_cycles / (2 * np.pi * lowest)
    first, last = options.baseline[0] - reach, options.task[1] + reach
    for person in cohort.people:
        layout, n_frequencies = person.layout, np.ptp(options.band) / options.step + 1
        if layout.span[0] > first + 0.01 or layout.span[1] < last - 0.01:
            raise InputError(
                "Wavelets need signal on both sides of `study.baseline` and `study.task`, or the trial's edge looks "
                f"like a change. Widen `data.window` to at least [{first:.2f}, {last:.2f}]."
            )
        check_head(person.empty_signals, options.head)
        n_kept = layout.duration * 3 * options.band[1] / options.n_cycles
        require_memory(
            16 * len(person.planned) * len(layout.ch_names) * n_frequencies * n_kept,
            "The wavelet coefficients",
            "Raise `study.step`.",
        )
    return cohort


def _prepare(inputs: StudyInputs) -> Any:
    options, cohort, tasks, active, notes = inputs.options, read_and_reject(_check(inputs), inputs.context), [], {}, []
    for person in cohort.people:
        for label, count in person.samples(inputs.context.cache)["label"].value_counts().sort_index().items():
            if count < _FEWEST_TRIALS:
                notes.append(
                    f"Subject {person.subject} has only {count} trials of {label}, too few for any swap test to reach "
                    "0.05."
                )
                continue
            tasks.append((person, label))
            if options.fmri and all(path.exists() for path in options.fmri.paths(person.subject, label).values()):
                active[person.subject, label] = (
                    z_on_cortex(options.fmri, person.subject, label, template_cortex(options.spacing))
                    > options.fmri.threshold
                )
            elif options.fmri:
                notes.append(
                    f"Subject {person.subject} has no fMRI for {label}: "
                    f"{', '.join(map(str, options.fmri.paths(person.subject, label).values()))}."
                )
    if not tasks or (options.fmri and not active):
        raise InputError(f"{notes[-1]} Check `{'study.fmri' if tasks else 'data.events'}`.")
    return partial(_analyse, inputs, cohort, tasks, active, notes)


def _simulate(folder: Path) -> None:
    simulate(DESIGN, folder)
    simulate_z_map(RIGHT_HAND_AREA, folder / "simulated_z.nii.gz")


STUDY = Study(
    HighGammaOptions, _prepare, _simulate, {("data", "path"): FILES, ("study", "fmri", "z_map"): "simulated_z.nii.gz"}
)
