"""Makes a small workspace from simulated data, as a user of the installed release would leave it.

`add_release.py` runs this under a release. The tests read from each archive which models and sweeps it holds, so
experiments can be added here for later releases.
"""

import contextlib
import json
import shutil
import socket
import sys
import tarfile
import tempfile
from pathlib import Path

import mne
import pandas as pd
import yaml

from neurofold.data import Design, Effect, simulate
from neurofold.experiments import compare, inspect, predict, run, sweep

DESIGN = Design(
    effects=(
        Effect("left", -0.8, (9, 13), (37, -21, 56), (0, 1)),
        Effect("right", -0.8, (9, 13), (-37, -21, 56), (0, 1)),
    ),
    n_subjects=6,
    n_runs=1,
    n_trials=6,
    trial_period=1.5,
    sfreq=64.0,
    channels=("Fp1", "Fp2", "FC1", "FC2", "C3", "Cz", "C4", "CP1", "CP2", "Pz"),
)
DATA = {"path": "recordings/sim{subject}_day1_run1_raw.fif", "events": ["left", "right"], "window": [0, 1]}
POWER = {"type": "band_power", "bands": {"mu": [8, 13], "beta": [13, 30]}}
QUIET = {"controls": False, "explain": "none"}
RESTING = {
    "coupling": {"type": "connectivity", "bands": POWER["bands"]},
    "complexity": {"type": "complexity"},
    "slope": {"type": "aperiodic", "bands": POWER["bands"]},
}
EXPORTED = {
    "classical": {
        "features": {"csp": {"type": "csp"}, "ranked": POWER | {"rank": {"n_features": 3}}},
        "decoders": ["lda", "svm"],
        "preprocess": {"band": [4, 30], "reference": "average"},
        "evaluation": {"permutations": 5, "curves": ["people"], "explain": "all"},
    },
    "gaussian": {
        "features": {"tangent": {"type": "tangent_space", "align": "subject", "kernel": "linear"}},
        "decoders": ["gaussian_process"],
        "evaluation": QUIET,
    },
    "network": {
        "features": ["raw"],
        "decoders": {"net": {"type": "eegnet_fast", "max_epochs": 3}},
        "evaluation": {"controls": False},
    },
    "source": {
        "features": {"sources": {"type": "source_power", "regions": ["precentral", "postcentral"], "spacing": "ico3"}},
        "decoders": ["logistic"],
        "evaluation": QUIET,
    },
    "erp": {
        "features": {"xdawn": {"type": "xdawn", "n_components": 2, "align": "subject"}},
        "decoders": ["mdm"],
        "preprocess": {"band": [1, 20]},
        "evaluation": QUIET,
    },
    "waveform": {
        "features": {"bins": {"type": "waveform", "bin_seconds": 0.25, "whiten": True, "align": "subject"}},
        "decoders": ["ridge"],
        "evaluation": QUIET,
    },
    "ssvep": {
        "features": {"flicker": {"type": "ssvep", "frequencies": [8, 10], "n_harmonics": 2, "align": "subject"}},
        "decoders": ["logistic"],
        "evaluation": QUIET,
    },
    "resting": {
        "data": DATA | {"window": [-1, 1]},
        "features": {"rest": {"join": RESTING}},
        "decoders": ["logistic"],
        "evaluation": QUIET,
    },
    "patients": {
        "data": {"path": DATA["path"], "participants": "people.csv", "label": {"column": "group"}, "segment": 4},
        "features": {"power": POWER},
        "decoders": ["logistic"],
        "evaluation": {"scheme": "subject_kfold", "folds": 3},
    },
}
# People cannot be ranked together with trials.
COMPARED = [name for name in EXPORTED if name != "patients"]
SWEPT = {
    "features": {"power": POWER},
    "decoders": {"svm": {"C": {"range": [0.01, 1], "log": True}}},
    "evaluation": QUIET,
    "sweep": {"trials": 3, "outer_folds": 2},
}
# A journal is named for its recordings' content, which each reader gathers in its own way.
SWEPT_PATHS = {"fif": DATA["path"], **{kind: f"copies/{{subject}}.{kind}" for kind in ("edf", "vhdr", "csv")}}


def write_copies(recordings):
    Path("copies").mkdir()
    for number, path in enumerate(recordings[:4]):
        raw = mne.io.read_raw(path, preload=True).pick(["C3", "C4"])
        raw.export(f"copies/p{number}.edf")
        table = pd.DataFrame({"time": raw.times, "C3": 1e6 * raw.get_data()[0], "C4": 1e6 * raw.get_data()[1]})
        onsets = raw.time_as_index(raw.annotations.onset, use_rounding=True)
        table["marker"] = pd.Series(list(raw.annotations.description), onsets)
        table.round({"C3": 2, "C4": 2}).to_csv(f"copies/p{number}.csv", index=False)
        raw.export(f"copies/p{number}.vhdr")


def write_experiment(name, sections):
    path = Path(f"{name}.yaml")
    path.write_text(yaml.safe_dump({"data": DATA} | sections, sort_keys=False), "utf-8")
    return path


def make():
    simulate(DESIGN, Path("recordings"))
    recordings = sorted(Path("recordings").glob("*.fif"))
    write_copies(recordings)
    subjects = [path.name.removeprefix("sim").partition("_")[0] for path in recordings]
    pd.DataFrame({"subject": subjects, "group": ["control", "patient"] * 3}).to_csv("people.csv", index=False)
    Path("expected").mkdir()
    tables = dict(inspect("recordings").tables)
    columns = {"inspect": {name: list(table) for name, table in tables.items()}}
    for name, sections in EXPORTED.items():
        results = run(write_experiment(name, sections), export=True, out=f"runs/{name}", jobs=1)
        predict(results.folder, recordings[0]).to_csv(f"expected/{name}.csv", index=False)
    compared = compare(*COMPARED)
    compared.summary.to_csv("expected/compare.csv", index=False)
    columns["compare"] = {name: list(table) for name, table in compared.tables.items()}
    Path("expected/columns.json").write_text(json.dumps(columns, indent=1), "utf-8")
    for kind, path in SWEPT_PATHS.items():
        experiment = write_experiment(f"sweep-{kind}", SWEPT | {"data": DATA | {"path": path}})
        sweep(experiment, trials=2, out=f"runs/sweep-{kind}", jobs=1)
    shutil.rmtree("runs/cache")
    for picture in [*Path("runs").rglob("*.svg"), *Path("runs").rglob("*.html"), *Path("runs").rglob("*.stc")]:
        picture.unlink()


if __name__ == "__main__":
    archive = Path(sys.argv[1]).absolute()
    socket.gethostname = lambda: "localhost"  # the archive is published
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        make()
        with tarfile.open(archive, "w:xz") as packed:
            packed.add(".")
