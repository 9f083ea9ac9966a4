"""`neurofold demo NAME`: for each kind of study, simulated recordings and an experiment on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...data.errors import InputError, choices_hint
from ...data.finding import template
from ...data.fingerprint import code_version
from ...data.simulator import groups
from ...data.simulator.cohort import FILES, Design, simulate
from ...data.simulator.effects import Effect
from ..evaluation.context import Context

_PARIETAL = (8.0, -52.0, 66.0)
_OCCIPITAL_POLE = (12.0, -100.0, 5.0)
_MIDFRONTAL = (8.0, 25.0, 58.0)
_ODDBALL = Design(
    effects=(
        Effect("standard", -0.3, place=_OCCIPITAL_POLE, window=(0.08, 0.22), kind="evoked"),
        Effect("target", -0.3, place=_OCCIPITAL_POLE, window=(0.08, 0.22), kind="evoked"),
        Effect("target", 0.6, place=_PARIETAL, window=(0.22, 0.52), kind="evoked"),
    ),
    classes=("target", *["standard"] * 5),
    n_subjects=6,
    n_trials=30,
    trial_period=0.25,
    channels=("Fp1", "Fp2", "F3", "Fz", "F4", "C3", "Cz", "C4", "P7", "P3", "Pz", "P4", "P8", "O1", "Oz", "O2"),
)
_RATES = {"left": 10, "up": 12, "right": 15}
_FLICKER = Design(
    effects=tuple(
        Effect(label, 0.25, place=_OCCIPITAL_POLE, window=(0.2, 4.0), kind="flicker", frequency=rate)
        for label, rate in _RATES.items()
    ),
    classes=("rest", *_RATES),
    n_subjects=6,
    n_trials=6,
    trial_period=5.0,
    sfreq=256.0,
    channels=("PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2"),
)
_THETA = Effect("rest", 0.0, band=(4.0, 8.0), place=_MIDFRONTAL, window=(-60.0, 60.0), strength=1.0)
_CONTROLS = Design(
    effects=(_THETA,),
    classes=("rest",),
    n_subjects=20,
    n_runs=1,
    n_trials=1,
    trial_period=30.0,
    channels=_ODDBALL.channels,
)
_PATIENTS = replace(_CONTROLS, effects=(replace(_THETA, size=1.0),), seed=1)
_BY_SEVERITY = {
    str(severity): replace(_CONTROLS, effects=(replace(_THETA, size=severity / 8),), n_subjects=4, seed=severity)
    for severity in range(0, 40, 4)
}
_LOGISTIC = {"type": "logistic", "C": "auto"}
_BANDS = {"delta": [1, 4], "theta": [4, 8], "alpha": [8, 13], "beta": [13, 30]}


@dataclass(frozen=True)
class Demo:
    """``write`` fills a folder, from which the paths in ``experiment`` start."""

    write: Callable[[Path], Any]
    experiment: dict[str, Any]


DEMOS = {
    "erp": Demo(
        partial(simulate, _ODDBALL),
        {
            "description": "A simulated oddball: four flashes a second, of which one in six evokes a parietal P300.",
            "data": {"path": FILES, "events": ["standard", "target"], "window": [0, 0.8]},
            "preprocess": {"band": [1, 20]},
            "features": {
                "xdawn": {"type": "xdawn", "n_components": 2, "align": "subject"},
                "waveform": {"type": "waveform", "bin_seconds": 0.04, "whiten": True, "align": "subject"},
            },
            "decoders": ["lda", "mdm"],
        },
    ),
    "ssvep": Demo(
        partial(simulate, _FLICKER),
        {
            "description": "Simulated gazes at lights that flicker at 10, 12 and 15 Hz, and rest.",
            "data": {"path": FILES, "events": list(_FLICKER.classes), "window": [1, 4]},
            "preprocess": {"band": [4, 90]},
            "features": {"ssvep": {"type": "ssvep", "frequencies": list(_RATES.values()), "align": "subject"}},
            "decoders": [_LOGISTIC],
        },
    ),
    "patients": Demo(
        partial(groups.simulate_groups, {"control": _CONTROLS, "patient": _PATIENTS}),
        {
            "description": (
                "A simulated minute of rest from 20 patients and 20 controls. Patients have more frontal theta, "
                "everyone has a spectrum and a topography of their own, and age and sex are drawn at random."
            ),
            "data": {"path": groups.FILES, "participants": groups.TABLE, "label": {"column": "group"}, "segment": 10},
            "preprocess": {"band": [1, 40]},
            "features": {
                "power": {"type": "log_variance", "bands": _BANDS},
                "tangent": {"type": "tangent_space", "bands": _BANDS},
            },
            "decoders": [_LOGISTIC],
            "evaluation": {"scheme": "subject_kfold"},
        },
    ),
    "regression": Demo(
        partial(groups.simulate_groups, _BY_SEVERITY, column="severity"),
        {
            "description": "Simulated rest from 40 patients, whose frontal theta grows with their severity score.",
            "data": {
                "path": groups.FILES,
                "participants": groups.TABLE,
                "target": {"column": "severity", "unit": "points"},
                "segment": 10,
            },
            "preprocess": {"band": [1, 40]},
            "features": {
                "power": {"type": "log_variance", "bands": _BANDS},
                "spoc": {"type": "spoc", "bands": _BANDS, "n_components": 2},
            },
            "decoders": ["ridge", "gaussian_process"],
            "evaluation": {"scheme": "subject_kfold", "permutations": 39},
        },
    ),
}


def demo_named(name: str) -> str:
    """Its key in `DEMOS`."""
    if name.casefold() not in DEMOS:
        raise InputError(f"There is no demo '{name}'. {choices_hint(name, DEMOS)} Without a name, it is of movements.")
    return name.casefold()


def demo_folder(name: str, workspace: Path, context: Context) -> Path:
    """Its name never changes, so that it can be typed. A stamp, written last, tells whether it is whole and current."""
    folder = workspace / "simulated" / name
    stamp = folder / ".neurofold-version"
    version = code_version(("data/simulator", "data/head", "experiments/workspace"))
    if not (stamp.is_file() and stamp.read_text("utf-8") == version):
        context.say(f"Simulating a cohort in {folder}")
        stamp.unlink(missing_ok=True)
        DEMOS[name].write(folder)
        stamp.write_text(version, "utf-8")
    return folder


def demo_experiment(name: str, folder: Path) -> dict[str, Any]:
    experiment = DEMOS[name].experiment
    data = experiment["data"]
    paths = {key: template.anchor(data[key], folder) for key in ("path", "participants") if key in data}
    return {"name": f"demo-{name}", **experiment, "data": data | paths}
